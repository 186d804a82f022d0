"""Visits and events as one list, the latest first.

A visit stands for its own enter, dwell and exit. It belongs to each day that it reaches into,
as in the statistics: until its exit, or else until it was last seen.
"""

import heapq
from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Count, F, Q, QuerySet, TextChoices, Value
from django.db.models.functions import Coalesce

from areas.catalog.models import AreaSet
from areas.common.spreadsheet import csv_lines
from areas.presence.event_types import TYPES, Type, Wording
from areas.presence.models import Event, Visit
from areas.presence.periods import Period
from areas.presence.selection import Selection

VISIT = "visit"
_UNTIL = Coalesce("exited_at", "last_seen_at")
_WHO_AND_WHERE = ("device", "device__name", "area", "area__name", "area__deleted_at")
_COLUMNS = ("time", "until", "seconds", "device", "area", "type", "reason", "note")


class Shown(TextChoices):
    ALL = "", "Visits, misses and silences"
    VISITS = "visits", "Only visits"
    ALERTS = "alerts", "Only misses and silences"
    EVENTS = "events", "Each event on its own line"


class Entry(NamedTuple):
    time: datetime
    id: int
    device_id: int | None
    device: str | None
    area_id: int | None
    area: str | None
    area_deleted_at: datetime | None
    reason: str
    """Of a visit, that of its exit, or empty while it is open."""
    type: str
    until: datetime | None = None
    seconds: float | None = None
    start: str = ""
    """Of a visit, the reason of its enter."""

    @property
    def is_open(self) -> bool:
        return self.type == VISIT and not self.reason

    @property
    def remarks(self) -> list[Wording]:
        """What there is to say about its cause. A visit has one for each of its ends."""
        causes = [(self.type, self.reason)]
        if self.type == VISIT:
            causes = [(Type.ENTER, self.start), (Type.EXIT, self.reason)]
        found = (TYPES[kind].by_reason[reason] for kind, reason in causes if reason)
        return [
            wording._replace(note=wording.note.format(area=self.area))
            for wording in found
            if wording.badge
        ]


class Totals(NamedTuple):
    visits: int
    earlier: int
    """Those of the visits that began before the period."""
    devices: int
    events: int


class History:
    """It can be sliced, so a Paginator takes it."""

    def __init__(self, area_set: AreaSet, period: Period, selection: Selection, shown: str) -> None:
        self.period = period
        visits, events = selection.visits(area_set), selection.alerts(area_set)
        if shown == Shown.VISITS:
            events = events.none()
        counted = events
        if shown == Shown.EVENTS:
            events, counted = selection.events(area_set), selection.events(area_set, to_count=True)
        self._all_events = events
        self._all_visits = visits.none() if shown in (Shown.ALERTS, Shown.EVENTS) else visits
        within = Q(time__gte=period.start, time__lt=period.end)
        self._events, self._counted_events = events.filter(within), counted.filter(within)
        self._visits = self._all_visits.alias(until=_UNTIL).filter(
            Q(entered_at__gte=period.start) | Q(until__gt=period.start), entered_at__lt=period.end
        )

    @cached_property
    def totals(self) -> Totals:
        counts = self._visits.aggregate(
            visits=Count("pk"),
            earlier=Count("pk", filter=Q(entered_at__lt=self.period.start)),
            devices=Count("device", distinct=True),
        )
        return Totals(**counts, events=self._counted_events.count())

    def __len__(self) -> int:
        return self.totals.visits + self.totals.events

    def __getitem__(self, part: slice) -> list[Entry]:
        """Only the rows in the slice get their names."""
        keys = {"at": F("entered_at"), "key": F("pk"), "is_visit": Value(1)}
        visits = self._visits.values(**keys)
        events: QuerySet[Any, Any] = self._events.values(
            **keys | {"at": F("time"), "is_visit": Value(0)}
        )
        rows = list(events.union(visits, all=True).order_by("-at", "-key", "-is_visit")[part])
        return list(
            _entries(
                Visit.objects.filter(pk__in=[row["key"] for row in rows if row["is_visit"]]),
                Event.objects.filter(pk__in=[row["key"] for row in rows if not row["is_visit"]]),
            )
        )

    def __iter__(self) -> Iterator[Entry]:
        return _entries(self._visits, self._events)

    def last_before(self) -> date | None:
        """The day on which the latest that is older than the period began."""
        start = self.period.start
        visits = self._all_visits.filter(entered_at__lt=start).order_by("-entered_at")
        events = self._all_events.filter(time__lt=start).order_by("-time")
        times = [*visits.values_list("entered_at")[:1], *events.values_list("time")[:1]]
        return max((time.astimezone(self.period.zone).date() for (time,) in times), default=None)

    def csv(self) -> Iterator[str]:
        return csv_lines(_COLUMNS, map(self._cells, self))

    def _cells(self, entry: Entry) -> tuple[object, ...]:
        time, until = (
            moment and moment.astimezone(self.period.zone).isoformat(timespec="seconds")
            for moment in (entry.time, entry.until)
        )
        seconds = None if entry.seconds is None else round(entry.seconds)
        area = f"{entry.area} (deleted)" if entry.area_deleted_at else entry.area
        reason = "open" if entry.is_open else entry.reason
        note = " ".join(remark.note for remark in entry.remarks)
        return time, until, seconds, entry.device, area, entry.type, reason, note


def _entries(visits: QuerySet[Visit], events: QuerySet[Event]) -> Iterator[Entry]:
    visit_rows: QuerySet[Any, Any] = visits.order_by("-entered_at", "-pk").values_list(
        "entered_at", "pk", *_WHO_AND_WHERE, "end", _UNTIL, "seconds", "start"
    )
    event_rows: QuerySet[Any, Any] = events.order_by("-time", "-pk").values_list(
        "time", "pk", *_WHO_AND_WHERE, "reason", "type"
    )
    return heapq.merge(
        (Entry._make((*row[:8], VISIT, *row[8:])) for row in visit_rows.iterator()),
        (Entry(*row) for row in event_rows.iterator()),
        key=lambda entry: (entry.time, entry.id),
        reverse=True,
    )
