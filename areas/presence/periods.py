"""Whole days in a time zone, cut into days or into hours of the week.

Instants are Unix milliseconds. A day has as many hours as its clocks gave it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from dateutil.relativedelta import relativedelta
from django.utils import timezone
from numpy.typing import NDArray

from areas.common.errors import Refusal

Integers = NDArray[np.int64]
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_QUARTER, _HOUR, _DAY = 900, 3600, 86_400
EARLIEST, LATEST = date(2000, 1, 1), date(2999, 12, 31)
DATE_ADVICE = "Give a date such as 2026-03-29, in the years 2000 to 2999."
_USUAL_DAYS, _MOST_DAYS = 30, 366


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

    @classmethod
    def asked(cls, first: date | None, last: date | None, zone: ZoneInfo) -> "Period":
        """As a user gave it. It ends today and has 30 days, unless they said otherwise."""
        if any(day and not EARLIEST <= day <= LATEST for day in (first, last)):
            raise Refusal(DATE_ADVICE)
        last = last or timezone.localdate(timezone=zone)
        first = first or last - timedelta(days=_USUAL_DAYS - 1)
        if first > last:
            raise Refusal("The first day is after the last; swap them.")
        if (last - first).days >= _MOST_DAYS:
            raise Refusal(f"A report covers at most {_MOST_DAYS} days; choose fewer.")
        return cls(first, last, zone)

    @classmethod
    def week_of(cls, day: date, zone: ZoneInfo) -> "Period":
        monday = day - timedelta(days=day.weekday())
        return cls(monday, monday + timedelta(days=6), zone)

    def moved(self, steps: int) -> "Period":
        """The period that many before or after it: a whole month, or else as many days."""
        day = timedelta(days=1)
        if self.first.day == (self.last + day).day == 1 and self.first.month == self.last.month:
            first = self.first + relativedelta(months=steps)
            return Period(first, first + relativedelta(months=1) - day, self.zone)
        shift = (self.last - self.first + day) * steps
        return Period(self.first + shift, self.last + shift, self.zone)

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
