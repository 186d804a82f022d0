"""A recorded track as reports: all at once with its own times, or played as if live."""

import threading
import time
from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from protocol.client.errors import DeviceError, as_device_error
from protocol.errors import ProtocolError
from protocol.formats.tracks import MOST_TRACK_BYTES, Point, Track, parse_track
from protocol.wire import parse_time

_BATCH = 100
Fix = tuple[float, float, datetime]


def read_track(path: Path) -> Track:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_TRACK_BYTES + 1)
    except OSError as error:
        raise DeviceError(f"{path} cannot be read: {error.strerror}.") from None
    with as_device_error(f"{path}: "):
        return parse_track(data)


def timed_fixes(track: Track) -> list[Fix]:
    """Every point, oldest first. Raises if one has no time that the server would take."""
    return sorted(map(_timed, track.points), key=lambda fix: fix[2])


def batches(fixes: list[Fix]) -> Iterator[list[Fix]]:
    return (fixes[start : start + _BATCH] for start in range(0, len(fixes), _BATCH))


class Playback:
    """Says where the track is by now, and sets `stop` once it has given the last point."""

    def __init__(self, track: Track, speed: float) -> None:
        self.stop = threading.Event()
        timeline = _timeline(track)
        self.uses_own_times = bool(timeline)
        timeline = timeline or [(n, (at.lat, at.lon)) for n, at in enumerate(track.points)]
        self._offsets = [offset / speed for offset, _ in timeline]
        self._positions = [position for _, position in timeline]
        self._started: float | None = None
        self.passed = 0

    def locate(self) -> tuple[float, float]:
        now = time.monotonic()
        if self._started is None:
            self._started = now
        self.passed = bisect_right(self._offsets, now - self._started)
        if self.passed == len(self._positions):
            self.stop.set()
        return self._positions[self.passed - 1]


def _timeline(track: Track) -> list[tuple[float, tuple[float, float]]]:
    """Seconds from the start, and the position then. Empty if the file's times are of no use."""
    try:
        fixes = timed_fixes(track)
    except DeviceError:
        return []
    start = fixes[0][2]
    if len(fixes) > 1 and fixes[-1][2] == start:
        return []
    return [((when - start).total_seconds(), (lat, lon)) for lat, lon, when in fixes]


def _timed(point: Point) -> Fix:
    try:
        return point.lat, point.lon, parse_time(point.time and point.time.isoformat())
    except ProtocolError:
        fault = f"is dated in the year {point.time.year}" if point.time else "has no time"
        raise DeviceError(
            f"{point.where} {fault}; mend the file, or play it as if live with --speed 1."
        ) from None
