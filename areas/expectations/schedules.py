"""From a time on the wall clock to moments. No I/O and no clock.

A time is due at the first moment at which the wall clock has reached it. So a time that the clocks
skip in spring is due as they jump, and one that they repeat in autumn is due once, the first time.
"""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY, _MINUTE = timedelta(days=1), timedelta(minutes=1)


class Window(NamedTuple):
    """A sighting counts from the opening until the close, which is the deadline plus the grace."""

    opens_at: datetime
    deadline: datetime
    closes_at: datetime


class Schedule(NamedTuple):
    days: Collection[str]
    since: time
    by: time
    grace: timedelta
    zone: ZoneInfo

    def after(self, moment: datetime) -> Iterator[Window]:
        """Those with a later deadline, in order and without end."""
        day = moment.astimezone(self.zone).date() - _DAY
        while self.days:
            if DAYS[day.weekday()] in self.days and (window := self._on(day)).deadline > moment:
                moment = window.deadline
                yield window
            day += _DAY

    def _on(self, day: date) -> Window:
        first_day = day if self.since < self.by else day - _DAY
        deadline = self._reached(day, self.by)
        return Window(self._reached(first_day, self.since), deadline, deadline + self.grace)

    def _reached(self, day: date, clock: time) -> datetime:
        wall = datetime.combine(day, clock)
        moment = min(wall.replace(tzinfo=self.zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        while moment.astimezone(self.zone).replace(tzinfo=None) < wall:
            moment += _MINUTE
        return moment
