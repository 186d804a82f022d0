"""Sending what is due.

A worker leases a whole webhook, so a receiver has at most one request in flight and holds at most
one thread. The lease is renewed meanwhile, so a request may take longer than a lease lasts.
No transaction is open during a request. A delivery stays due until its outcome is stored: after
a crash it is sent again, under the same id.

While a receiver answers quickly and well, its messages are taken and recorded in growing runs, so
that a backlog costs two commits for many messages and does not hold up the reports.
"""

import logging
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from areas.common import sql
from areas.common.leases import lease_end, renewing, unleased
from areas.credentials.sealing import SealedError
from areas.webhooks import outbound, pacing, signing
from areas.webhooks.models import Attempt, Delivery, Webhook
from areas.webhooks.notices import digests, services

_SLICE_SECONDS = 5
_RUN_SECONDS = 0.2
_LONGEST_RUN = 32
# Plain SQL where every message passes: a large fleet causes a hundred of them a second.
_FIRST_DUE = """
    SELECT * FROM webhooks_delivery WHERE webhook_id = %s AND by_hand = %s AND due_at <= %s
    ORDER BY due_at, id LIMIT %s
"""
_WITH_OPENNESS = """
    SELECT *, active AND (held_until IS NULL OR held_until <= %s) AS is_open
    FROM webhooks_webhook WHERE id = %s
"""
_PENDING = Delivery.State.PENDING.value
_BEGIN = "UPDATE webhooks_delivery SET begun = TRUE WHERE id IN {} AND state = %s"
_IS_PENDING = "SELECT 1 FROM webhooks_delivery WHERE id = %s AND state = %s"
_STATES = "SELECT id, state, due_at FROM webhooks_delivery WHERE id IN {} ORDER BY id {}"
_DELIVERED = """
    UPDATE webhooks_delivery SET state = %s, due_at = NULL, by_hand = FALSE WHERE id IN {}
"""
_ATTEMPT = ("delivery_id", "started_at", "seconds", "status", "reply", "error")
logger = logging.getLogger(__name__)


class _Tried(NamedTuple):
    delivery: Delivery
    started_at: datetime
    seconds: float
    outcome: outbound.Outcome


def waiting_webhooks() -> QuerySet[Webhook]:
    """Those that have something due and no worker."""
    asked, ordinary = (Exists(_due(OuterRef("pk"), by_hand)) for by_hand in (True, False))
    return Webhook.objects.filter(unleased(), Q(asked) | Q(ordinary) & _open())


def deliver_due(webhook_id: int) -> bool:
    """Sends for a short while, then lets other webhooks have the thread. True if more is due."""
    row = Webhook.objects.filter(pk=webhook_id)
    if not _next(webhook_id) or not row.filter(unleased()).update(leased_until=lease_end()):
        return False
    try:
        with renewing(row.exclude(leased_until=None)):
            end, most = time.monotonic() + _SLICE_SECONDS, 1
            while time.monotonic() < end and (due := _next(webhook_id, most)):
                if due[0].webhook.service:
                    _send_notice(due[0])
                else:
                    most = min(2 * most, _LONGEST_RUN) if _send_run(due) else 1
    except SealedError as error:
        # Nothing was tried, so the messages stay due, and the next sweep comes back to them.
        if row.exclude(signing_problem=str(error)).update(signing_problem=str(error)):
            logger.error("The messages of webhook %s wait. %s", webhook_id, error)
        return False
    finally:
        row.update(leased_until=None)
    return bool(_next(webhook_id))


def _open() -> Q:
    """Webhooks that may be sent more than what someone asks for by hand."""
    return Q(active=True) & (Q(held_until=None) | Q(held_until__lte=timezone.now()))


def _due(webhook: Any, by_hand: bool) -> QuerySet[Delivery]:
    # With "in", SQLite uses the index; it does not for a bare boolean column.
    return Delivery.objects.filter(
        webhook=webhook, by_hand__in=[by_hand], due_at__lte=timezone.now()
    )


def _next(webhook_id: int, most: int = 1) -> list[Delivery]:
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    for webhook in Webhook.objects.raw(_WITH_OPENNESS, [now, webhook_id]):
        for by_hand in (True, False) if vars(webhook)["is_open"] else (True,):
            if due := list(Delivery.objects.raw(_FIRST_DUE, [webhook_id, by_hand, now, most])):
                for delivery in due:
                    delivery.webhook = webhook
                return due
    return []


def _send_run(due: list[Delivery]) -> bool:
    """Sends one after the other, until one fails or is slow. True if none was."""
    webhook, secrets = due[0].webhook, signing.secrets_of(due[0].webhook)
    if webhook.signing_problem:
        Webhook.objects.filter(pk=webhook.pk).update(signing_problem="")
    sql.run(_BEGIN.format(sql.among(each.pk for each in due)), [_PENDING])
    tried, end = [], time.monotonic() + _RUN_SECONDS
    for delivery in due:
        if sql.run(_IS_PENDING, [delivery.pk, _PENDING]):
            tried.append(last := _try(delivery, partial(_post, delivery, secrets)))
            if last.outcome.error or time.monotonic() > end:
                _record(webhook, tried)
                return False
    _record(webhook, tried)
    return True


def _post(delivery: Delivery, secrets: list[str]) -> outbound.Outcome:
    headers = signing.headers(delivery, secrets)
    return outbound.post(delivery.webhook.url, headers, delivery.body.encode())


def _send_notice(due: Delivery) -> None:
    """Sends it with the others that wait. The first of them keeps the log of attempts."""
    notice = due.webhook
    destination = services.opened(notice)
    if notice.signing_problem:
        Webhook.objects.filter(pk=notice.pk).update(signing_problem="")
    if batch := digests.gather(due, destination.escape):
        tried = _try(batch.first, partial(destination.send, batch.message, batch.first.fates))
        with transaction.atomic():
            batch.settle(tried.outcome)
            _record(notice, [tried])


def _try(delivery: Delivery, send: Callable[[], outbound.Outcome]) -> _Tried:
    started_at, start = timezone.now(), time.monotonic()
    outcome = send()
    return _Tried(delivery, started_at, round(time.monotonic() - start, 3), outcome)


@sql.unsynced()  # if a power cut undoes this, the messages are only sent again
def _record(webhook: Webhook, tried: list[_Tried]) -> None:
    # Meanwhile a message may have been erased, retracted, or asked for again.
    ids, lock = (
        sql.among(each.delivery.pk for each in tried),
        "" if sql.on_sqlite() else "FOR UPDATE",
    )
    now = {pk: (state, sql.moment(due)) for pk, state, due in sql.run(_STATES.format(ids, lock))}
    attempts, delivered = [], []
    for delivery, started_at, seconds, outcome in tried:
        if delivery.pk in now:
            attempts.append(
                (delivery.pk, started_at, seconds, outcome.status, outcome.reply, outcome.error)
            )
        if now.get(delivery.pk) == (_PENDING, delivery.due_at):
            if outcome.error:
                Delivery.objects.filter(pk=delivery.pk).update(
                    by_hand=False, **pacing.sequel(delivery, outcome)
                )
            else:
                delivered.append(delivery.pk)
    sql.insert(Attempt._meta.db_table, _ATTEMPT, attempts)
    sql.run(_DELIVERED.format(sql.among(delivered)), [Delivery.State.DELIVERED.value])
    if tried:
        pacing.heed(webhook, tried[-1].outcome)
