"""NMEA 0183 sentences, from any talker, to fixes.

A receiver describes one moment in several sentences: RMC has the date, GGA the dilution, and GST
the error in metres. They come in any order, so a fix is complete only when the next moment starts
or the receiver pauses.
"""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from protocol.errors import ProtocolError
from protocol.extras import needs_extra
from protocol.formats.fixes import SourceFix, number, source_fix

with needs_extra("nmea"):
    import pynmea2

_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:RMC|GGA|GLL|GST),[^$*]{0,200}(?:\*[0-9A-Fa-f]{2})?")
_METRES_PER_HDOP = 5
"""The usual range error of a receiver without corrections."""
_NO_FIX = ("", "0", "6", "N", "E")  # none, or only a guess from the last speed
_HALF_A_DAY = timedelta(hours=12)


@dataclass
class _Epoch:
    clock: time | None = None
    kinds: set[str] = field(default_factory=set)
    found: SourceFix | None = None
    day: date | None = None
    stated: float | None = None
    estimated: float | None = None
    is_given: bool = False


class Decoder:
    def __init__(self) -> None:
        self.damaged = 0
        """Sentences with a wrong or missing checksum, or a field that cannot be read."""
        self._epoch = _Epoch()
        self._last: datetime | None = None

    def feed(self, line: str) -> list[SourceFix]:
        """The fixes that this line shows to be complete."""
        complete = []
        for text in _SENTENCE.findall(line):
            try:
                sentence = pynmea2.parse(text, check=True)
                clock = sentence.timestamp if isinstance(sentence.timestamp, time) else None
                if clock != self._epoch.clock or text[1:6] in self._epoch.kinds:
                    complete += self.pause()
                    self._epoch = _Epoch(clock)
                self._epoch.kinds.add(text[1:6])
                self._take(sentence)
            except (ValueError, ProtocolError):  # their messages may quote the sentence
                self.damaged += 1
        return complete

    def pause(self) -> list[SourceFix]:
        """The fix under way, once."""
        epoch = self._epoch
        if epoch.found is None or epoch.is_given:
            return []
        epoch.is_given = True
        accuracy = epoch.stated or epoch.estimated
        return [epoch.found._replace(accuracy=accuracy, time=self._dated(epoch))]

    def _take(self, sentence: Any) -> None:
        epoch, kind = self._epoch, sentence.sentence_type
        if kind == "GST":
            errors = sentence.std_dev_latitude, sentence.std_dev_longitude
            if all(errors):
                epoch.stated = math.hypot(*(number(error, "error") for error in errors))
            return
        if not _has_fix(sentence):
            return
        if kind == "GGA" and sentence.horizontal_dil:
            epoch.estimated = abs(number(sentence.horizontal_dil, "HDOP")) * _METRES_PER_HDOP
        if kind == "RMC" and isinstance(sentence.datestamp, date):
            epoch.day = sentence.datestamp
        epoch.found = source_fix(sentence.latitude, sentence.longitude)

    def _dated(self, epoch: _Epoch) -> datetime | None:
        """Without a date of its own, a fix takes that of the one before, or the next day's."""
        day = epoch.day or (self._last and self._last.date())
        if day is None or epoch.clock is None:
            return None
        when = datetime.combine(day, epoch.clock, UTC)
        if not epoch.day and self._last and self._last - when > _HALF_A_DAY:
            when += timedelta(days=1)
        self._last = when
        return when


def _has_fix(sentence: Any) -> bool:
    if not (sentence.lat and sentence.lon):
        return False
    if sentence.lat_dir not in ("N", "S") or sentence.lon_dir not in ("E", "W"):
        return False
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual is not None and str(sentence.gps_qual) not in _NO_FIX
    # Older receivers leave the mode out.
    mode = sentence.mode_indicator if sentence.sentence_type == "RMC" else sentence.faa_mode
    return sentence.status == "A" and (mode or "A") not in _NO_FIX
