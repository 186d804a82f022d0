"""The lists of devices beside the map. Each has a bounded length, whatever the size of the set."""

from itertools import islice
from typing import Any

from django.db.models import OuterRef, Subquery

from areas.devices import liveness
from areas.devices.models import Device
from areas.presence.models import Visit
from areas.presence.occupancy import SILENT, WAITING, Occupancy
from frontend.live.local_times import clock

MOST_ROWS, MOST_AREAS = 100, 25
_WAITS = {
    "enrolled": "no report yet",
    "invited": "link not opened yet",
    "link expired": "link expired",
}
Row = dict[str, Any]


def inside(occupancy: Occupancy, area_id: int | None) -> list[Row]:
    """The busiest areas, or the one asked for, each with its latest arrivals."""
    areas = (item for item in occupancy.visits_by_area.items() if area_id in (None, item[0]))
    busiest = dict(islice(areas, MOST_AREAS))
    share = _share([len(visits) for visits in busiest.values()])
    shown = Visit.objects.filter(pk__in=[pk for pks in busiest.values() for pk in pks[:share]])
    rows: dict[int, list[Row]] = {area: [] for area in busiest}
    for visit in shown.order_by("-entered_at", "pk").select_related("device"):
        device, note = visit.device, f"since {clock(visit.entered_at, occupancy.area_set.zone)}"
        row = {"id": device.pk, "name": device.name, "note": note, "mark": _mark(occupancy, device)}
        rows[visit.area_id].append(row)
    return [{"area": area, "count": len(busiest[area]), "devices": rows[area]} for area in busiest]


def outside(occupancy: Occupancy, standing: str) -> list[Row]:
    last = Visit.objects.filter(device=OuterRef("pk")).order_by("-entered_at")
    found = occupancy.outside(standing).annotate(last_area=Subquery(last.values("area__name")[:1]))
    return [
        {
            "id": device.pk,
            "name": device.name,
            "note": _note(occupancy, standing, device, device.last_area),
            "mark": "" if standing == SILENT else _mark(occupancy, device),
        }
        for device in found[:MOST_ROWS]
    ]


def _share(lengths: list[int]) -> int:
    """The most rows that an area may have, if all together are to fit."""
    fits = (n for n in range(MOST_ROWS, 0, -1) if sum(min(n, m) for m in lengths) <= MOST_ROWS)
    return next(fits)


def _mark(occupancy: Occupancy, device: Device) -> str:
    state = occupancy.judge.state(device)
    return state if state in (liveness.LATE, liveness.SILENT) else ""


def _note(occupancy: Occupancy, standing: str, device: Device, last_area: str | None) -> str:
    if standing == WAITING or device.last_report_at is None:
        return _WAITS[device.state]
    heard = clock(device.last_report_at, occupancy.area_set.zone)
    if standing == SILENT:
        return f"since {heard}"
    return f"last at {last_area}" if last_area else f"reported {heard}"
