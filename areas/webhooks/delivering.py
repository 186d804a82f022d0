"""Sending what is due, signed as Standard Webhooks says.

A worker leases a whole webhook, so a receiver has at most one request in flight and holds at most
one thread. No transaction is open during a request. A delivery stays due until its outcome is
stored: after a crash it is sent again, under the same id.
"""

import base64
import hmac
import secrets
import time
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from areas.common.leases import lease_end, renewing, unleased
from areas.webhooks import outbound
from areas.webhooks.models import Attempt, Delivery, Webhook

_BACK_OFF_SECONDS = (5, 30, 120, 600, 1800, 3600, 7200)
_SLICE_SECONDS = 5


def waiting_webhooks() -> QuerySet[Webhook]:
    """Those that have something due and no worker."""
    asked, ordinary = (Exists(_due(OuterRef("pk"), by_hand)) for by_hand in (True, False))
    return Webhook.objects.filter(unleased(), Q(asked) | Q(ordinary, active=True))


def deliver_due(webhook_id: int) -> bool:
    """Sends for a short while, then lets other webhooks have the thread. True if more is due."""
    row = Webhook.objects.filter(pk=webhook_id)
    if not _next(webhook_id) or not row.filter(unleased()).update(leased_until=lease_end()):
        return False
    try:
        with renewing(row.exclude(leased_until=None)):
            end = time.monotonic() + _SLICE_SECONDS
            while time.monotonic() < end and (delivery := _next(webhook_id)):
                _attempt(delivery)
    finally:
        row.update(leased_until=None)
    return _next(webhook_id) is not None


def _due(webhook: Any, by_hand: bool) -> QuerySet[Delivery]:
    # With "in", SQLite uses the index; it does not for a bare boolean column.
    return Delivery.objects.filter(
        webhook=webhook, by_hand__in=[by_hand], due_at__lte=timezone.now()
    )


def _next(webhook_id: int) -> Delivery | None:
    for rows in (_due(webhook_id, True), _due(webhook_id, False).filter(webhook__active=True)):
        if delivery := rows.select_related("webhook").order_by("due_at", "pk").first():
            return delivery
    return None


def _attempt(delivery: Delivery) -> None:
    pending = Delivery.objects.filter(pk=delivery.pk, state=Delivery.State.PENDING)
    if not pending.update(begun=True):
        return
    started_at, start = timezone.now(), time.monotonic()
    outcome = outbound.post(delivery.webhook.url, _headers(delivery), delivery.body.encode())
    seconds = round(time.monotonic() - start, 3)
    with transaction.atomic():
        # Meanwhile it may have been erased, retracted, or asked for again.
        if Delivery.objects.select_for_update().filter(pk=delivery.pk).first():
            Attempt.objects.create(
                delivery=delivery, started_at=started_at, seconds=seconds, **vars(outcome)
            )
            pending.filter(due_at=delivery.due_at).update(
                by_hand=False, **_sequel(delivery, outcome)
            )


def _headers(delivery: Delivery) -> dict[str, str]:
    timestamp = int(time.time())
    key = base64.b64decode(delivery.webhook.secret.removeprefix("whsec_"))
    signed = f"{delivery.message_id}.{timestamp}.{delivery.body}".encode()
    return {
        "Content-Type": "application/json",
        "User-Agent": "sbfweb",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": "v1," + base64.b64encode(hmac.digest(key, signed, "sha256")).decode(),
    }


def _sequel(delivery: Delivery, outcome: outbound.Outcome) -> dict[str, Any]:
    if not outcome.error:
        return {"state": Delivery.State.DELIVERED, "due_at": None}
    if timezone.now() >= delivery.retry_until:
        return {"state": Delivery.State.FAILED, "due_at": None}
    return {"failures": delivery.failures + 1, "due_at": _retry_at(delivery)}


def _retry_at(delivery: Delivery) -> datetime:
    pause = _BACK_OFF_SECONDS[min(delivery.failures, len(_BACK_OFF_SECONDS) - 1)]
    jitter = 1 + secrets.randbelow(100) / 1000
    return min(timezone.now() + timedelta(seconds=pause * jitter), delivery.retry_until)
