"""History as CSV, a line at a time, with times in UTC."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from areas.catalog.models import AreaSet
from areas.common.spreadsheet import csv_line
from areas.devices.models import Device
from areas.presence.models import Event, Outcome, Visit
from protocol.core.wire import format_time

_WHO_AND_WHERE = {"device": "device__name", "area": "area__name"}


def hits_of(area_set: AreaSet) -> QuerySet[Outcome]:
    return area_set.outcomes.filter(area__isnull=False)


def hits_csv(hits: QuerySet[Outcome]) -> Iterator[str]:
    return _csv(hits.order_by("observed_at", "pk"), time="observed_at", **_WHO_AND_WHERE)


def events_csv(events: QuerySet[Event], *, reasons: bool = True) -> Iterator[str]:
    what = {"type": "type", "reason": "reason"} if reasons else {"type": "type"}
    return _csv(events.order_by(*Event.IN_ORDER), time="time", **_WHO_AND_WHERE, **what)


def visits_csv(visits: QuerySet[Visit]) -> Iterator[str]:
    times = {"entered": "entered_at", "exited": "exited_at"}
    ordered = visits.order_by("entered_at", "pk")
    reasons = {"reason": "end", "enter_reason": "start"}
    return _csv(ordered, **times, **_WHO_AND_WHERE, seconds="seconds", **reasons)


def device_csv(device: Device) -> Iterator[str]:
    """Everything kept of one device: each outcome as a hit or outside, and then each event."""
    yield _line(("time", "device", "area", "type", "reason", "received"))
    outcomes = device.outcomes.order_by("observed_at", "pk")
    rows = outcomes.values_list("observed_at", "area__name", "received_at").iterator()
    for time, area, received in rows:
        yield _line((time, device.name, area, "hit" if area else "outside", "", received))
    fields = ("time", "device__name", "area__name", "type", "reason", "created_at")
    yield from map(_line, device.events.order_by(*Event.IN_ORDER).values_list(*fields).iterator())


def _csv(rows: QuerySet[Any], **columns: str) -> Iterator[str]:
    yield _line(list(columns))
    yield from map(_line, rows.values_list(*columns.values()).iterator())


def _line(row: Sequence[object]) -> str:
    return csv_line([format_time(item) if isinstance(item, datetime) else item for item in row])
