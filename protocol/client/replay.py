"""A recorded track as reports: all at once with its own times, or played as if live."""

import threading
import time
from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from protocol.client.errors import DeviceError
from protocol.core.wire import parse_time
from protocol.errors import ProtocolError
from protocol.formats.columns import Choices
from protocol.formats.option_names import with_flags
from protocol.formats.tracks import MOST_TRACK_BYTES, Point, Track, parse_track

_BATCH = 100
_STEP = timedelta(seconds=1)
# A wrong zone puts a time ahead by less than this; past it, the time is nonsense.
_MOST_AHEAD = timedelta(days=1)
Fix = tuple[float, float, datetime] | tuple[float, float, datetime, float | None]


class Schedule(NamedTuple):
    fixes: list[Fix]
    """Every point, oldest first."""
    notices: list[str]
    """Each way in which the times differ from the file's."""


def read_track(
    path: Path,
    date_order: str | None,
    zone: tzinfo | None,
    choices: Choices,
    encoding: str | None = None,
) -> Track:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_TRACK_BYTES + 1)
    except OSError as error:
        raise DeviceError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        return parse_track(data, date_order, zone, choices, encoding)
    except ProtocolError as error:
        raise DeviceError(f"{path}: {with_flags(str(error))}") from None


def first_point(track: Track, is_private: bool) -> str:
    """The position is in it only if `is_private`."""
    point = track.points[0]
    parts = [f"{point.time:%Y-%m-%d %H:%M:%S} UTC" if point.time else "no time"]
    if is_private:
        parts.append(f"{abs(point.lat):.6f}° {'S' if point.lat < 0 else 'N'}")
        parts.append(f"{abs(point.lon):.6f}° {'W' if point.lon < 0 else 'E'}")
        parts += [f"within {point.accuracy:,.1f} m"] if point.accuracy else []
    else:
        parts.append("a position that is shown only on a terminal")
    return f"Points: {len(track.points):,}. The first ({point.where.lower()}): {', '.join(parts)}."


def schedule(track: Track, now: datetime) -> Schedule:
    """Gives every point a time that the server takes."""
    own = [_usable_time(point, now) for point in track.points]
    times, notices = _filled(own, now), list(_time_notices(track, own))
    if (ahead := max(times) - now) > timedelta(0):
        times = [when - ahead for when in times]
        notices.append(
            f"The track ends {ahead.total_seconds():,.0f} s in the future, so it is moved back "
            "to end now; give --time-zone if its times are local."
        )
    fixes = [_fix(at, when) for at, when in zip(track.points, times, strict=True)]
    return Schedule(sorted(fixes, key=lambda fix: fix[2]), notices)


def batches(fixes: list[Fix]) -> Iterator[list[Fix]]:
    return (fixes[start : start + _BATCH] for start in range(0, len(fixes), _BATCH))


class Playback:
    """Says where the track is by now, and sets `stop` once it has given the last point."""

    def __init__(self, fixes: list[Fix], speed: float) -> None:
        self.stop = threading.Event()
        offsets = [(fix[2] - fixes[0][2]).total_seconds() for fix in fixes]
        self.is_instant = len(fixes) > 1 and not offsets[-1]
        """All points share one time, so they are played a second apart."""
        spaced = range(len(fixes)) if self.is_instant else offsets
        self._offsets = [offset / speed for offset in spaced]
        self._positions = [fix[:2] if len(fix) == 3 else (*fix[:2], fix[3]) for fix in fixes]
        self._started: float | None = None
        self.passed = 0

    def locate(self) -> tuple[float, float] | tuple[float, float, float | None]:
        now = time.monotonic()
        if self._started is None:
            self._started = now
        self.passed = bisect_right(self._offsets, now - self._started)
        if self.passed == len(self._positions):
            self.stop.set()
        return self._positions[self.passed - 1]


def _fix(point: Point, when: datetime) -> Fix:
    if point.accuracy is None:
        return point.lat, point.lon, when
    return point.lat, point.lon, when, point.accuracy


def _usable_time(point: Point, now: datetime) -> datetime | None:
    try:
        when = parse_time(point.time and point.time.isoformat())
    except ProtocolError:
        return None
    return when if when <= now + _MOST_AHEAD else None


def _filled(own: list[datetime | None], now: datetime) -> list[datetime]:
    """Gaps are spread evenly between their neighbours, and a step apart at either end."""
    known = [(index, when) for index, when in enumerate(own) if when] or [(len(own) - 1, now)]
    (first, start), (last, end) = known[0], known[-1]
    times = [start - _STEP * (first - index) for index in range(first)]
    for (left, early), (right, late) in pairwise(known):
        times += [early + (late - early) * n / (right - left) for n in range(right - left)]
    return times + [end + _STEP * n for n in range(len(own) - last)]


def _time_notices(track: Track, own: list[datetime | None]) -> Iterator[str]:
    lacking = [point for point, when in zip(track.points, own, strict=True) if when is None]
    if not lacking:
        return
    first = lacking[0]
    fault = f"is dated in the year {first.time.year}" if first.time else "has no time"
    example = f"{first.where.lower()} {fault}"
    if len(lacking) == len(own):
        yield f"No point has a usable time ({example}), so they are timed 1 s apart, ending now."
    else:
        yield (
            f"Points without a usable time: {len(lacking):,} of {len(own):,} ({example}). They "
            "are timed evenly between their timed neighbours, or 1 s apart at either end."
        )
