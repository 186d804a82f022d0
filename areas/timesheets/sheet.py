"""Hours by device, day and area.

A row is the part of one visit that lies in one day of the set's time zone. Rows are held as
columns of numbers, since a month of a large fleet has more than Python could visit in a second.
Instants are whole Unix seconds, so that a row's hours agree with the times that it shows.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from django.db.models import Case, QuerySet, When

from areas.catalog.models import Area, AreaSet
from areas.common.names import natural_key
from areas.devices.models import Device
from areas.presence.models import Visit
from areas.presence.periods import Integers, Period
from areas.presence.selection import Selection
from areas.presence.statistics import visit_columns

ENDINGS = ("left", "midnight", "silent", "open", "deleted", "closed", "moved", "revoked")
"""How a row ends: the device left, stayed into the next day, fell silent or is still there, or
the area was deleted, had closed or was moved, or the device was revoked or its phone replaced."""
LEFT, MIDNIGHT, SILENT, OPEN, DELETED, CLOSED, MOVED, REVOKED = range(len(ENDINGS))
_ENDING = Case(
    When(exited_at=None, then=OPEN),
    When(end=Visit.End.TIMEOUT, then=SILENT),
    When(end=Visit.End.DELETED, then=DELETED),
    When(end=Visit.End.CLOSED, then=CLOSED),
    When(end=Visit.End.MOVED, then=MOVED),
    When(end=Visit.End.REVOKED, then=REVOKED),
    default=LEFT,
)


class Member(NamedTuple):
    id: int
    name: str
    group: str


class Place(NamedTuple):
    id: int
    name: str
    colour: str
    deleted: bool


class Row(NamedTuple):
    day: date
    area: Place
    arrived: datetime
    left: datetime
    seconds: int
    ending: str


class Timesheet:
    """Its columns are in order of device and then of time.

    `device`, `area`, `day` and `ending` point into `devices`, `areas`, `days` and ENDINGS.
    `counted` is the part of a row's seconds that no earlier row of its device covers.
    With `visitors_only`, a timesheet of some areas leaves out the devices that never came there,
    unless they were asked for.
    """

    def __init__(
        self,
        area_set: AreaSet,
        period: Period,
        selection: Selection,
        *,
        visitors_only: bool = False,
    ) -> None:
        self.area_set, self.period, self.days = area_set, period, period.dates()
        self.midnights = period.days().edges // 1000
        columns = visit_columns(selection.visits(area_set), period, ending=_ENDING)
        self.areas = _places(area_set, set(columns[0].tolist()))
        devices, seen = selection.devices(area_set), set(columns[1].tolist())
        if visitors_only and selection.area_ids and not selection.names_devices:
            devices = devices.filter(pk__in=seen)
        self.devices = _members(devices, seen)
        area, device = _positions(columns[0], self.areas), _positions(columns[1], self.devices)
        # The length was rounded down to a millisecond.
        entered, until = columns[2] // 1000, (columns[2] + columns[3] + 1) // 1000
        visit, day, start, end = _cut(entered, until, self.midnights)
        order = np.lexsort((area[visit], start, device[visit]))
        # What was deleted between the queries has no position.
        order = order[((area >= 0) & (device >= 0))[visit[order]]]
        visit, self.day, self.start, self.end = visit[order], day[order], start[order], end[order]
        self.device, self.area = device[visit], area[visit]
        self.ending = np.where(self.end < until[visit], MIDNIGHT, columns[4][visit])
        self.seconds = self.end - self.start
        self.counted = self._without_overlaps()

    def __len__(self) -> int:
        return len(self.start)

    @property
    def has_overlaps(self) -> bool:
        return bool((self.counted != self.seconds).any())

    def span_of(self, device: int) -> slice:
        return slice(*self.device.searchsorted([device, device + 1]).tolist())

    def rows_of(self, device: int) -> Iterator[Row]:
        span, zone = self.span_of(device), self.period.zone
        columns = (self.day, self.area, self.start, self.end, self.ending)
        for day, area, start, end, ending in zip(
            *(column[span].tolist() for column in columns), strict=True
        ):
            times = datetime.fromtimestamp(start, zone), datetime.fromtimestamp(end, zone)
            yield Row(self.days[day], self.areas[area], *times, end - start, ENDINGS[ending])

    def offsets(self, instants: Integers) -> Integers:
        """Seconds ahead of UTC at `start` or at `end`. Most days have one answer."""
        at_midnight = np.array([self._offset(instant) for instant in self.midnights.tolist()])
        offsets: Integers = at_midnight[self.day]
        changing = offsets != at_midnight[self.day + 1]
        offsets[changing] = [self._offset(instant) for instant in instants[changing].tolist()]
        return offsets

    def _offset(self, instant: int) -> int:
        offset = datetime.fromtimestamp(instant, self.period.zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    def _without_overlaps(self) -> Integers:
        # Each device gets its own part of one line, so that one pass serves them all.
        shift = self.device * (self.midnights[-1] - self.midnights[0])
        reached = np.maximum.accumulate(self.end + shift)
        counted: Integers = reached - np.maximum(self.start + shift, np.append(0, reached)[:-1])
        return counted


def _cut(entered: Integers, until: Integers, midnights: Integers) -> tuple[Integers, ...]:
    """Each piece's visit, day, start and end. Only a visit of no length has a piece of none."""
    first = np.maximum(midnights.searchsorted(entered, "right") - 1, 0)
    last = np.maximum(midnights.searchsorted(until) - 1, first)
    pieces = np.minimum(last, len(midnights) - 2) - first + 1
    visit = np.repeat(np.arange(len(first)), pieces)
    day = np.arange(len(visit)) + (first - pieces.cumsum() + pieces)[visit]
    start = np.maximum(entered[visit], midnights[day])
    end = np.minimum(until[visit], midnights[day + 1])
    kept = (start < end) | (start == entered[visit])
    return visit[kept], day[kept], start[kept], end[kept]


def _members(devices: QuerySet[Device], seen: set[int]) -> list[Member]:
    """A device that went nowhere is listed too, unless it was revoked."""
    rows = devices.values_list("pk", "name", "group__name", "revoked_at")
    members = (
        Member(pk, name, group or "") for pk, name, group, gone in rows if pk in seen or not gone
    )
    return sorted(members, key=lambda member: (natural_key(member.name), member.id))


def _places(area_set: AreaSet, seen: set[int]) -> list[Place]:
    areas = Area.with_deleted.filter(area_set=area_set)
    rows = areas.values_list("pk", "name", "colour", "deleted_at")
    places = (Place(pk, name, colour, bool(gone)) for pk, name, colour, gone in rows if pk in seen)
    return sorted(places, key=lambda place: (natural_key(place.name), place.id))


def _positions(ids: Integers, listed: Sequence[Member | Place]) -> Integers:
    positions = {item.id: position for position, item in enumerate(listed)}
    return np.array([positions.get(pk, -1) for pk in ids.tolist()], np.int64)
