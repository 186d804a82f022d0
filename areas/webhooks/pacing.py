"""What a receiver's answer means for its message, and for the messages behind it."""

import secrets
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import Any

from django.db.models import Value
from django.db.models.functions import Least
from django.utils import timezone

from areas.accounts.changes import acting_as, record
from areas.common.clock import trusted_now
from areas.webhooks.models import Delivery, Webhook
from areas.webhooks.outbound import Outcome

_RETRY_SECONDS = (5, 30, 120, 600, 1800, 3600, 7200)
_NOTICE_RETRY_SECONDS = (5, 30, 120)
"""People wait for these, and one attempt carries all that has gathered."""
_HOLD_SECONDS = (5, 30, 120, 600)
_OVERLOADED = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)


def sequel(delivery: Delivery, outcome: Outcome) -> dict[str, Any]:
    """The new values of a delivery whose attempt failed."""
    if outcome.final or delivery.type == "test" or trusted_now() >= delivery.retry_until:
        return {"state": Delivery.State.FAILED, "due_at": None}
    pauses = _NOTICE_RETRY_SECONDS if delivery.webhook.service else _RETRY_SECONDS
    planned = _after(pauses, delivery.failures)
    if timezone.now() < delivery.retry_until:  # or else the clock is in doubt
        planned = min(planned, delivery.retry_until)
    # One that failed although others got through waits its turn, or each success would repeat it.
    may = delivery.failures and not outcome.retry_after and delivery.early != Delivery.Early.DID
    return {
        "failures": delivery.failures + 1,
        "due_at": max(planned, _asked_for(outcome)),
        "early": Delivery.Early.MAY if may else "",
        "fates": outcome.fates or delivery.fates,
    }


def heed(webhook: Webhook, outcome: Outcome) -> None:
    """Turns the whole webhook off, holds it back, or lets it and its backlog run again."""
    # An answer from the old URL says nothing about one that was entered meanwhile.
    row = Webhook.objects.filter(
        pk=webhook.pk, url=webhook.url, sealed_destination=webhook.sealed_destination
    )
    unavailable = outcome.status == HTTPStatus.SERVICE_UNAVAILABLE and outcome.retry_after
    if outcome.status == HTTPStatus.GONE:
        if row.filter(gone_at=None).update(active=False, gone_at=timezone.now()):
            with acting_as("receiver (410 Gone)"):
                subject = [(webhook.pk, webhook.origin)]
                record("turned off", webhook.kind, subject, webhook.area_set.name)
    elif outcome.status in _OVERLOADED or unavailable:
        until = _asked_for(outcome) if outcome.retry_after else _after(_HOLD_SECONDS, webhook.holds)
        row.update(held_until=until, holds=webhook.holds + 1)
    elif not outcome.error and webhook.holds:
        row.update(held_until=None, holds=0)
    if bool(outcome.error) != webhook.failing:
        row.update(failing=bool(outcome.error))
        if not outcome.error:
            backlog = webhook.deliveries.filter(early=Delivery.Early.MAY, due_at__isnull=False)
            backlog.update(early=Delivery.Early.DID, due_at=Least("due_at", Value(timezone.now())))


def _after(pauses: tuple[int, ...], failures: int) -> datetime:
    jitter = 1 + secrets.randbelow(100) / 1000
    return timezone.now() + timedelta(seconds=pauses[min(failures, len(pauses) - 1)] * jitter)


def _asked_for(outcome: Outcome) -> datetime:
    return timezone.now() + timedelta(seconds=outcome.retry_after)
