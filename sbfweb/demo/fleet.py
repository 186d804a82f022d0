"""The vans' groups and expectations, and their trackers in the present."""

from contextlib import suppress
from datetime import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.groups import groups_named
from areas.expectations import editing
from areas.expectations.schedules import DAYS
from protocol.client import Device, DeviceError
from sbfweb.demo import devices, rota

SILENCE_SECONDS = 60
SETTINGS = {"report_interval": 10, "silence_timeout": SILENCE_SECONDS, "dwell_time": 4 * 3600}


class Tracker(NamedTuple):
    van: rota.Van
    folder: Path


def expectation_name(shift: str) -> str:
    return f"{shift} loads at the hub"


def plan(area_set: AreaSet) -> None:
    hub = area_set.areas.get(name=rota.HUB)
    for shift, group in groups_named(area_set, rota.SHIFTS).items():
        assert group
        editing.add(
            area_set,
            name=expectation_name(shift),
            area_id=hub.pk,
            groups=[group.pk],
            days=DAYS[: rota.WORKING_DAYS],
            since=time(rota.SHIFTS[shift].hour - 2),
            by=rota.SHIFTS[shift],
        )


def start(area_set: AreaSet, url: str) -> list[Tracker]:
    """Returns those that have a history to send. Once the broken van is silent, it stays so."""
    is_silent = area_set.devices.filter(name=rota.BROKEN.name, silence__isnull=False).exists()
    vans = rota.VANS if is_silent else (rota.BROKEN, *rota.VANS)
    folders = ((van, devices.enrolled(area_set, van.name, url, group=van.group)) for van in vans)
    trackers = [Tracker(van, folder) for van, folder in folders if folder]
    for van, folder in trackers:
        # This waits for the first filter, where a tick would be lost.
        with Device(folder) as device, suppress(DeviceError):
            device.report(*_locate(van))
        if van != rota.BROKEN:
            devices.keep_reporting(folder, partial(_locate, van))
    return trackers


def _locate(van: rota.Van) -> devices.Position:
    return rota.ON_THE_ROAD if van == rota.BROKEN else rota.position(van, timezone.now())
