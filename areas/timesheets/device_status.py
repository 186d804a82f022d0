"""Where one device is now, and when it missed an expectation or was silent."""

from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.presence.models import Event, Visit
from areas.presence.periods import Period


class Whereabouts(NamedTuple):
    liveness: str
    inside: list[Visit]
    last: Visit | None
    """The visit that ended last, if none is open."""

    @classmethod
    def of(cls, device: Device) -> "Whereabouts":
        visits = device.visits.select_related("area").defer("area__geometry")
        inside = list(visits.filter(exited_at=None).order_by("entered_at", "pk"))
        last = None if inside else visits.order_by("exited_at", "entered_at").last()
        return cls(Liveness.of(device.area_set).state(device), inside, last)


def alerts(device: Device, period: Period) -> list[Event]:
    events = device.events.filter(entered_at=None, time__gte=period.start, time__lt=period.end)
    return list(events.select_related("area").defer("area__geometry").order_by(*Event.IN_ORDER))


def silences(device: Device, period: Period) -> list[tuple[datetime, datetime]]:
    """From each last report to the next, or until now, as far as that lies in the period."""
    turns = device.events.filter(entered_at=None, type__in=(Event.Type.SILENT, Event.Type.BACK))
    ordered = turns.order_by("time", "pk").values_list("type", "time")
    before = ordered.filter(time__lt=period.start).last()
    within = list(ordered.filter(time__gte=period.start, time__lt=period.end))
    steps = [(before[0], period.start), *within] if before else within
    ends = [time for _, time in steps[1:]] + [min(period.end, timezone.now())]
    return [
        (start, end)
        for (kind, start), end in zip(steps, ends, strict=False)
        if kind == Event.Type.SILENT and start < end
    ]
