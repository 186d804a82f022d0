"""When an area is open: its active hours between its first and last day, on its set's clock."""

from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from areas.catalog.hours import days_active, starts_of

_WEEK = 7


class Schedule(NamedTuple):
    hours: str
    starts_on: date | None
    ends_on: date | None
    time_zone: str

    def is_open(self, time: datetime) -> bool:
        first, last = self.starts_on or date.min, self.ends_on or date.max
        local = time.astimezone(ZoneInfo(self.time_zone))
        return any(first <= day <= last for day in days_active(self.hours, local))

    def opens_after(self, time: datetime) -> datetime | None:
        """For a time at which it is closed. None if it never opens again."""
        zone = ZoneInfo(self.time_zone)
        first = max(time.astimezone(zone).date(), self.starts_on or date.min)
        days_left = ((self.ends_on or date.max) - first).days
        days = (first + timedelta(days=ahead) for ahead in range(min(days_left, _WEEK) + 1))
        starts = (start for day in days for start in starts_of(self.hours, day, zone))
        return next((start for start in starts if start > time), None)
