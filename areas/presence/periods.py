"""Whole days in a time zone, cut into days or into hours of the week.

Instants are Unix milliseconds. A day has as many hours as its clocks gave it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_QUARTER, _HOUR, _DAY = 900, 3600, 86_400


@dataclass(frozen=True)
class Bins:
    """The stretch from edges[i] up to edges[i + 1] belongs to bin labels[i], of `count`."""

    edges: Integers
    labels: Integers
    count: int


@dataclass(frozen=True)
class Period:
    first: date
    last: date
    zone: ZoneInfo

    @property
    def start(self) -> datetime:
        return self._midnight(self.first)

    @property
    def end(self) -> datetime:
        return self._midnight(self.last + timedelta(days=1))

    def dates(self) -> list[date]:
        return [self.first + timedelta(days=n) for n in range((self.last - self.first).days + 1)]

    def days(self) -> Bins:
        midnights = self._midnights()
        return Bins(np.array(midnights) * 1000, np.arange(len(midnights) - 1), len(midnights) - 1)

    def hours_of_week(self) -> Bins:
        """Bin 0 is Monday from 00:00, by the clock on the wall."""
        midnights = self._midnights()
        days = zip(self.dates(), pairwise(midnights), strict=True)
        hours = [hour for day, (start, end) in days for hour in self._hours(day, start, end)]
        edges = np.array([start for start, _ in hours] + midnights[-1:]) * 1000
        return Bins(edges, np.array([label for _, label in hours], np.int64), 7 * 24)

    def _hours(self, day: date, start: int, end: int) -> Iterator[tuple[int, int]]:
        if end - start == _DAY:
            yield from ((start + hour * _HOUR, day.weekday() * 24 + hour) for hour in range(24))
            return
        # Some clocks change by half an hour, or at a quarter to.
        for instant in range(start, end, _QUARTER):
            local = datetime.fromtimestamp(instant, self.zone)
            yield instant, local.weekday() * 24 + local.hour

    def _midnights(self) -> list[int]:
        return [
            int(moment.timestamp()) for moment in (*map(self._midnight, self.dates()), self.end)
        ]

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone).astimezone(UTC)
