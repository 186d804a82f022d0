"""A receiver's log, in NMEA or in gpsd's JSON, to its fixes.

Unlike a file that a person made, a sound log has damaged lines: it starts and ends in the middle
of one, and a serial cable drops bytes. So those are counted and left out.
"""

import re
from typing import NamedTuple

from protocol.errors import ProtocolError
from protocol.formats import gpsd
from protocol.formats.fixes import SourceFix

_GPSD = re.compile(rb'"class" *: *"TPV"')
_NMEA = re.compile(rb"\$[A-Z]{2}(RMC|GGA|GLL)\b")
_START = 200_000


class Log(NamedTuple):
    fixes: list[SourceFix]
    notices: list[str]
    kind: str


def parse_log(data: bytes) -> Log | None:
    """None if the file is no such log."""
    start = data[:_START].replace(b"\0", b"")  # so that UTF-16 is recognised too
    if not (is_gpsd := _GPSD.search(start)) and not _NMEA.search(start):
        return None
    fixes, damaged = (_gpsd if is_gpsd else _nmea)(_lines(data))
    fault = "gpsd lines that cannot be read"
    if not is_gpsd:
        fault = "NMEA sentences with a wrong or missing checksum, or a bad field"
    notices = [f"Left out {fault}: {damaged:,}."] if damaged else []
    if not fixes:
        raise ProtocolError(" ".join(["The receiver's log holds no fix.", *notices]))
    return Log(fixes, notices, "gpsd" if is_gpsd else "NMEA")


def _lines(data: bytes) -> list[str]:
    """A log is no text file: it is ASCII, and many receivers mix binary messages in."""
    if b"\0" in data[:4]:  # A shell saved it as UTF-16. Any other zero byte is damage.
        data = data.replace(b"\0", b"")
    return data.strip(b"\xef\xbb\xbf\xff\xfe\x1a").decode("ascii", "replace").splitlines()


def _gpsd(lines: list[str]) -> tuple[list[SourceFix], int]:
    fixes: list[SourceFix] = []
    damaged = 0
    for line in lines:
        try:
            found = gpsd.parse_report(line)
        except ProtocolError:
            damaged += 1
            continue
        # gpsd reports a moment again as it learns more about it.
        if found and found.time and fixes and fixes[-1].time == found.time:
            fixes[-1] = found._replace(accuracy=found.accuracy or fixes[-1].accuracy)
        elif found:
            fixes.append(found)
    return fixes, damaged


def _nmea(lines: list[str]) -> tuple[list[SourceFix], int]:
    from protocol.formats.nmea import Decoder  # needs an extra

    decoder = Decoder()
    fixes = [found for line in lines for found in decoder.feed(line)] + decoder.pause()
    return fixes, decoder.damaged
