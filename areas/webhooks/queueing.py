"""Turning events into deliveries, in the events' own transaction, and forgetting them again."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import prefetch_related_objects
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.bulk_deletion import delete_in_portions
from areas.common.wakeups import wake
from areas.presence.models import Event
from areas.webhooks.limits import wants
from areas.webhooks.models import Delivery, Webhook

DELIVER_TASK = "areas.webhooks.tasks.deliver"
_AT_ONCE = 500


def message(webhook: Webhook, kind: str, data: Any, **fields: Any) -> Delivery:
    """An unsaved delivery."""
    content = {
        "type": kind,
        "timestamp": timezone.now().isoformat().replace("+00:00", "Z"),
        "set": {"id": webhook.area_set_id, "name": webhook.area_set.name},
        "data": data,
    }
    return Delivery(webhook=webhook, type=kind, body=json.dumps(content), **fields)


def follow_events(added: list[Event], retracted: list[Event], **_: Any) -> None:
    if not (events := [*retracted, *added]):
        return
    of_set = Webhook.objects.filter(area_set=events[0].area_set_id).select_related("area_set")
    if not (webhooks := {webhook.pk: webhook for webhook in of_set}):
        return
    # Every command loads this module, and few need the REST framework.
    from areas.presence.serializers import events_as_json

    prefetch_related_objects(events, "device", "area", "expectation")
    data = events_as_json(events)
    news = [(webhooks[pk], "retracted", event) for pk, event in _withdraw(retracted)]
    active = [webhook for webhook in webhooks.values() if webhook.active]
    news += [(hook, event.type, event) for event in added for hook in active if wants(hook, event)]
    queue(
        message(webhook, kind, data[event.pk], device_id=event.device_id, event_id=event.pk)
        for webhook, kind, event in news
    )


def _withdraw(retracted: list[Event]) -> list[tuple[int, Event]]:
    """Stops these events' deliveries, and returns the webhooks that may have seen each."""
    if not retracted:
        return []
    events = {event.pk: event for event in retracted}
    deliveries = Delivery.objects.filter(event_id__in=events)
    # The lock keeps a worker from beginning one between this look and the deletion.
    rows = deliveries.select_for_update().order_by("pk")
    seen = [(row.webhook_id, events[row.event_id or 0]) for row in rows if row.begun]
    deliveries.filter(begun=False).delete()
    deliveries.update(state=Delivery.State.RETRACTED, due_at=None)
    return seen


def queue(deliveries: Iterable[Delivery]) -> None:
    saved = Delivery.objects.bulk_create(deliveries, batch_size=_AT_ONCE)
    for webhook in {delivery.webhook for delivery in saved}:
        if webhook.leased_until is None:
            wake(DELIVER_TASK, webhook.pk)


def forget_old(area_set: AreaSet, before: datetime, deadline: float, **_: Any) -> None:
    old = Delivery.objects.filter(webhook__area_set=area_set, created_at__lt=before)
    delete_in_portions(old, deadline)
