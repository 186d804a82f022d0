"""Erasing a device's history, and deleting devices."""

import secrets
import time
from collections.abc import Collection, Sequence
from typing import Any

from django.db.models import CharField, Max, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import AreaSet
from areas.common.bulk_deletion import are_few
from areas.common.leases import atomic_while_alive
from areas.devices.models import Device, RefusedReports
from areas.expectations.models import Expectation
from areas.mqtt import publisher_wakeups
from areas.presence import tallies
from areas.presence.models import Erasure, Event, Outcome, PendingReport, Silence, Track, Visit
from areas.presence.visit_storage import erase_visit
from areas.presence.visit_updates import lock_devices
from areas.webhooks.models import Delivery

HISTORY: tuple[Any, ...] = (Delivery, Event, Visit, Outcome)
"""The tables in which a device may have many rows. A visit must outlast its events."""
NO_WAY_IN = {"token_hash": None, "code_hash": None, "code_expires_at": None}
_EVERYTHING = {model._meta.model_name: 2**63 - 1 for model in HISTORY}
_AT_ONCE = 500


@atomic_while_alive()
def erase_history(device: Device) -> None:
    if not _erase(device):
        last = {model: model._base_manager.aggregate(id=Max("pk"))["id"] for model in HISTORY}
        marks = {model._meta.model_name: pk or 0 for model, pk in last.items()}
        Erasure.objects.update_or_create(device=device, defaults=marks)
    record("erased the history of", "device", [(device.pk, device.name)], device.area_set.name)


@atomic_while_alive()
def delete_device(device: Device) -> None:
    record("deleted", "device", [(device.pk, device.name)], device.area_set.name)
    if _erase(device):
        device.delete()
    else:
        _leave_to_worker({device.pk: None})


def delete_devices(area_set: AreaSet, ids: Sequence[int]) -> int:
    """Any number, in short transactions. A worker does all that grows with their histories."""
    count = 0
    for start in range(0, len(ids), _AT_ONCE):
        began = time.monotonic()
        count += _delete_some(area_set, ids[start : start + _AT_ONCE])
        if start + _AT_ONCE < len(ids):
            time.sleep((time.monotonic() - began) / 2)  # for the reports that wait to be written
    return count


@atomic_while_alive()
def _delete_some(area_set: AreaSet, wanted: Sequence[int]) -> int:
    devices = area_set.devices.filter(pk__in=wanted).select_for_update(no_key=True)
    names = dict(devices.order_by("pk").values_list("pk", "name"))
    record("deleted", "device", names.items(), area_set.name)
    _stop(area_set.pk, ids := list(names))
    Delivery.objects.filter(device__in=ids, due_at__isnull=False).only("pk").delete()
    area_set.visits.filter(device__in=ids, exited_at=None).only("pk").delete()
    untallied = dict(Erasure.objects.filter(device__in=ids).values_list("device", "outcome"))
    _leave_to_worker({pk: untallied.get(pk, 0) for pk in ids})
    return len(ids)


def _leave_to_worker(tallied_after: dict[int, int | None]) -> None:
    """Hides these devices and all of their history. The values are as in `Erasure`."""
    ids = list(tallied_after)
    Erasure.objects.bulk_create(
        [Erasure(device_id=pk, tallied_after=tallied_after[pk], **_EVERYTHING) for pk in ids],
        update_conflicts=True,
        unique_fields=["device"],
        update_fields=[*_EVERYTHING, "tallied_after"],
    )
    Expectation.devices.through.objects.filter(device__in=ids).delete()
    unused = Concat(Value(secrets.token_hex(16)), Cast("pk", CharField()))
    retire(Device.objects.filter(pk__in=ids), name=unused, sort_key="")


def retire(devices: QuerySet[Device], **values: Any) -> None:
    """Leaves rows that nothing finds, and that only hold their history until it is erased."""
    unlinked = {"group": None, "relay": None, "pass_relay": None, "pass_hash": ""}
    devices.update(deleted_at=timezone.now(), **NO_WAY_IN, **unlinked, **values)


def _erase(device: Device) -> bool:
    """Erases all that could still have an effect. True if the rest was little, and is gone too."""
    lock_devices([device.pk])
    _stop(device.area_set_id, [device.pk])
    tallies.take_off(Outcome.objects.filter(device=device))
    history = [model._base_manager.filter(device=device).only("pk") for model in HISTORY]
    if are_few(history):
        for rows in history:
            rows.delete()
        return True
    Delivery.objects.filter(device=device, due_at__isnull=False).only("pk").delete()
    for key in device.visits.filter(exited_at=None).values_list(*Visit.KEY):
        erase_visit(key)
    return False


def _stop(area_set_id: int, ids: Collection[int]) -> None:
    Device.objects.filter(pk__in=ids).update(last_report_at=None, last_filter=None)
    publisher_wakeups.areas(area_set_id)
    for model in (PendingReport, Track, Silence, RefusedReports):
        model.objects.filter(device__in=ids).delete()
