"""One event when a device stops reporting, and one when it is back.

Both go by when reports arrived. So a queue that is sent late fills in the visits, but does not undo
the silence. As for visits, silence that the server itself may have caused does not count.
"""

from collections.abc import Callable, Sequence
from datetime import datetime

from django.db.models import F, QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.devices.liveness import SILENT, Liveness
from areas.devices.models import Device
from areas.presence.event_storage import announce
from areas.presence.models import Event, Silence
from areas.presence.visit_updates import lock_free_devices


def note_silences() -> None:
    Sweep("Looking for silent devices", AreaSet).each(AreaSet.objects.all(), _note_in)


def _note_in(area_set: AreaSet) -> None:
    devices, now = area_set.devices.all(), timezone.now()
    _in_portions(devices.filter(last_report_at__gt=F("silence__since")), _come_back)
    silent = devices.filter(Liveness.of(area_set, now).having(SILENT), silence=None)
    _in_portions(silent.filter(pendingreport=None), _fall_silent)


def _in_portions(devices: QuerySet[Device], act: Callable[[list[Device]], None]) -> None:
    @atomic_while_alive()
    def note(device_ids: Sequence[int]) -> None:
        # Asked again under the locks, since another worker may have done the same meanwhile.
        act(list(devices.filter(pk__in=lock_free_devices(device_ids))))

    Sweep("Noting a silence or its end", Device).in_batches(devices, note)


def _fall_silent(devices: list[Device]) -> None:
    events = [_event(device, Event.Type.SILENT, device.last_report_at) for device in devices]
    Silence.objects.bulk_create(Silence(pk=event.device_id, since=event.time) for event in events)
    announce(events)


def _come_back(devices: list[Device]) -> None:
    announce([_event(device, Event.Type.BACK, device.last_report_at) for device in devices])
    Silence.objects.filter(device__in=devices).delete()


def _event(device: Device, kind: str, time: datetime | None) -> Event:
    assert time
    return Event(area_set_id=device.area_set_id, device=device, type=kind, time=time)
