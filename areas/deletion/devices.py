"""Erasing a device's history, and deleting a device."""

import secrets
from typing import Any

from django.db.models import Max, QuerySet
from django.utils import timezone

from areas.accounts.changes import record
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
_EVERY_ID = 2**63 - 1


@atomic_while_alive()
def erase_history(device: Device) -> None:
    if not _erase(device):
        last = {model: model._base_manager.aggregate(id=Max("pk"))["id"] for model in HISTORY}
        _hide(device, {model: pk or 0 for model, pk in last.items()})
    record("erased the history of", "device", [(device.pk, device.name)], device.area_set.name)


@atomic_while_alive()
def delete_device(device: Device) -> None:
    record("deleted", "device", [(device.pk, device.name)], device.area_set.name)
    if _erase(device):
        device.delete()
        return
    _hide(device, dict.fromkeys(HISTORY, _EVERY_ID))
    Expectation.devices.through.objects.filter(device=device).delete()
    retire(Device.objects.filter(pk=device.pk), name=secrets.token_hex(16), sort_key="")


def retire(devices: QuerySet[Device], **values: Any) -> None:
    """Leaves rows that nothing finds, and that only hold their history until it is erased."""
    unlinked = {"group": None, "relay": None, "pass_relay": None, "pass_hash": ""}
    devices.update(deleted_at=timezone.now(), **NO_WAY_IN, **unlinked, **values)


def _erase(device: Device) -> bool:
    """Erases all that could still have an effect. True if the rest was little, and is gone too."""
    lock_devices([device.pk])
    Device.objects.filter(pk=device.pk).update(last_report_at=None, last_filter=None)
    publisher_wakeups.areas(device.area_set_id)
    tallies.take_off(Outcome.objects.filter(device=device))
    for model in (PendingReport, Track, Silence, RefusedReports):
        model.objects.filter(device=device).delete()
    history = [model._base_manager.filter(device=device).only("pk") for model in HISTORY]
    if are_few(history):
        for rows in history:
            rows.delete()
        return True
    Delivery.objects.filter(device=device, due_at__isnull=False).only("pk").delete()
    for key in device.visits.filter(exited_at=None).values_list(*Visit.KEY):
        erase_visit(key)
    return False


def _hide(device: Device, last_ids: dict[Any, int]) -> None:
    marks = {model._meta.model_name: pk for model, pk in last_ids.items()}
    Erasure.objects.update_or_create(device=device, defaults=marks)
