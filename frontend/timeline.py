"""A device's days, laid out as bars from midnight to midnight by the clock on the wall."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from areas.devices.models import Device
from areas.presence.models import Event
from areas.presence.periods import Period
from areas.presence.selection import Selection
from areas.timesheets import device_status
from areas.timesheets.sheet import Row, Timesheet
from areas.timesheets.summary import Summary

_NARROWEST = 0.3
"""Of a day's 100, so that a short visit can be seen."""


class Stretch(NamedTuple):
    x: float
    width: float


class Bar(NamedTuple):
    row: Row
    stretch: Stretch
    lane: int


class Entry(NamedTuple):
    time: datetime
    row: Row | None = None
    alert: Event | None = None


@dataclass
class Day:
    date: date
    seconds: int
    bars: list[Bar] = field(default_factory=list)
    lanes: list[float] = field(default_factory=list)
    """When each is free again. Visits that overlap lie in lanes, one below the other."""
    silences: list[Stretch] = field(default_factory=list)
    misses: list[float] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def add_visit(self, row: Row) -> None:
        free = (n for n, until in enumerate(self.lanes) if until <= row.arrived.timestamp())
        lane = next(free, len(self.lanes))
        self.lanes[lane : lane + 1] = [row.left.timestamp()]
        self.bars.append(Bar(row, self._stretch(row.arrived, row.left), lane))
        self.entries.append(Entry(row.arrived, row=row))

    def add_alert(self, time: datetime, alert: Event) -> None:
        self.entries.append(Entry(time, alert=alert))
        if alert.type == Event.Type.MISSED:
            self.misses.append(self._x(time))

    def add_silence(self, start: datetime, end: datetime) -> None:
        if self._x(start) < 100 and self._x(end) > 0:
            self.silences.append(self._stretch(start, end))

    def _stretch(self, start: datetime, end: datetime) -> Stretch:
        x = min(self._x(start), 100 - _NARROWEST)
        return Stretch(x, round(max(self._x(end) - x, _NARROWEST), 2))

    def _x(self, time: datetime) -> float:
        if time.date() != self.date:
            return 100 if time.date() > self.date else 0
        return round((time.hour * 60 + time.minute) / 14.4, 2)


def days_of(device: Device, period: Period) -> list[Day]:
    """The latest first."""
    sheet, zone = Timesheet(device.area_set, period, Selection(device_ids=[device.pk])), period.zone
    totals = zip(sheet.days, Summary(sheet).totals(), strict=True)
    days = {day: Day(day, seconds) for day, seconds in totals}
    for row in sheet.rows_of(0):
        days[row.day].add_visit(row)
    for alert in device_status.alerts(device, period):
        time = alert.time.astimezone(zone)
        days[time.date()].add_alert(time, alert)
    silences = device_status.silences(device, period)
    for day in days.values():
        day.entries.sort(key=lambda entry: entry.time.timestamp())
        for start, end in silences:
            day.add_silence(start.astimezone(zone), end.astimezone(zone))
    return list(days.values())[::-1]
