"""Deleting an area set."""

import secrets
from typing import Any

from django.db import models, transaction
from django.db.models import QuerySet
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import Area, AreaSet, lock_set
from areas.common.bulk_deletion import are_few
from areas.deletion.devices import NO_WAY_IN, retire
from areas.devices.models import Device
from areas.expectations.models import Check, Expectation
from areas.filters.cleanup import flush_log
from areas.footfall.models import Release, Sensor, Survey
from areas.presence.models import Event, Outcome, Silence, Tally, Track, Visit
from areas.webhooks.models import Delivery, OldSecret, Webhook

_BULK: dict[Any, str] = {
    Delivery: "webhook__area_set",
    Event: "area_set",
    Visit: "area_set",
    Outcome: "area_set",
    Tally: "area_set",
    Release: "sensor__survey__area_set",
    Device: "area_set",
    Area: "area_set",
}
"""The tables in which a set may have many rows, in the order in which they are erased."""
_HOLDING_BULK = (Webhook, Expectation, Survey)


@transaction.atomic
def delete_set(area_set: AreaSet) -> None:
    """With its areas, devices, keys and history. The filters' files go at the next tidying."""
    if not lock_set(area_set.pk):
        return
    record("deleted", "set", [(area_set.pk, area_set.name)], area_set.name)
    transaction.on_commit(flush_log, robust=True)
    if are_few(bulk_of(area_set)):
        area_set.delete()
        return
    _stop(area_set)
    _delete_the_rest(area_set)
    row = AreaSet._base_manager.filter(pk=area_set.pk)
    row.update(name=secrets.token_hex(16), deleted_at=timezone.now())


def bulk_of(area_set: AreaSet) -> list[QuerySet[Any]]:
    return [model._base_manager.filter(**{path: area_set}) for model, path in _BULK.items()]


def _stop(area_set: AreaSet) -> None:
    """What stays for a while must let nobody in, send nothing and hold no secret."""
    retire(area_set.devices.all())
    for model in (Track, Silence):
        model.objects.filter(device__area_set=area_set).delete()
    area_set.expectations.update(active=False)
    Check.objects.filter(expectation__area_set=area_set).delete()
    area_set.webhooks.update(active=False, url="", sealed_secret="", sealed_destination="")
    OldSecret.objects.filter(webhook__area_set=area_set).delete()
    pending = Delivery.objects.filter(webhook__area_set=area_set, due_at__isnull=False)
    pending.filter(by_hand__in=[True]).delete()  # a pause does not hold these back
    Sensor.objects.filter(survey__area_set=area_set).update(**NO_WAY_IN)
    Survey.objects.filter(area_set=area_set).update(key=b"")


def _delete_the_rest(area_set: AreaSet) -> None:
    """All else that belongs to a set, such as its filters, links and witness."""
    for link in AreaSet._meta.get_fields(include_hidden=True):
        if isinstance(link, models.ForeignObjectRel):
            model: Any = link.related_model
            rows = model._base_manager.filter(**{link.field.name: area_set})
            if link.on_delete is models.SET_NULL:
                rows.update(**{link.field.name: None})
            elif model not in (*_BULK, *_HOLDING_BULK):
                rows.delete()
