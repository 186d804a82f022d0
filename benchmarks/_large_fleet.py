"""Puts 10,000 devices, with visits and events, into the set "many". It runs in `sbfweb shell`.

The rows are written directly: the live map reads only them, and real reports would take hours.
"""

import random
from datetime import datetime, timedelta

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.presence.models import Event, Visit

_DEVICES, _INSIDE, _SILENT, _PAST_VISITS = 10_000, 7000, 500, 5


def fill() -> None:
    """Of the devices that are inside, one in ten is in two neighbouring areas at once."""
    area_set, now, chance = AreaSet.objects.get(name="many"), timezone.now(), random.Random(1)
    areas = list(area_set.areas.order_by("pk").values_list("pk", flat=True))
    devices = Device.objects.bulk_create(
        Device(
            area_set=area_set,
            name=f"Phone {n}",
            token_hash=f"{n:064}",
            suite=area_set.suite,
            cell_size=area_set.cell_size,
            last_report_at=now - timedelta(days=n >= _DEVICES - _SILENT),
        )
        for n in range(_DEVICES)
    )
    visits = [
        _visit(device, chance.choice(areas), now - timedelta(days=days), is_over=True)
        for days in range(_PAST_VISITS + 1, 1, -1)
        for device in devices
    ]
    weights = [chance.random() ** 6 for _ in areas[1:]]
    for n, index in enumerate(chance.choices(range(len(weights)), weights, k=_INSIDE)):
        entered = now - timedelta(seconds=_INSIDE - n)
        visits += [
            _visit(devices[n], pk, entered) for pk in areas[index : index + 1 + (n % 10 < 1)]
        ]
    Visit.objects.bulk_create(visits)
    Event.objects.bulk_create(
        Event(
            area_set=area_set,
            device_id=visit.device_id,
            area_id=visit.area_id,
            type=Event.Type.ENTER,
            time=visit.entered_at,
            entered_at=visit.entered_at,
        )
        for visit in visits
    )


def _visit(device: Device, area: int, time: datetime, is_over: bool = False) -> Visit:
    return Visit(
        area_set_id=device.area_set_id,
        device_id=device.pk,
        area_id=area,
        **dict.fromkeys(("entered_at", "confirmed_at", "last_seen_at", "received_at"), time),
        exited_at=time if is_over else None,
        seconds=0,
    )
