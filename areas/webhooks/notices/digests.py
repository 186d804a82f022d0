"""Which of a notice's waiting events go out in one message, and when.

After a lull, an event goes at once. Each message then starts a quiet time, in which events gather
for the next, and the quiet times grow while events keep coming. Misses do not wait, and go in
messages of their own. So do a test, a timesheet, and whatever someone sends again by hand.
A correction ends the quiet time, and so does a backlog whose service works again.
"""

import json
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from areas.common.clock import trusted_now
from areas.presence.event_types import URGENT
from areas.webhooks import pacing
from areas.webhooks.models import Delivery, Webhook
from areas.webhooks.notices import message_text, weekly
from areas.webhooks.notices.destinations import Escape, Message
from areas.webhooks.outbound import Outcome

QUIET_TIMES = tuple(timedelta(minutes=minutes) for minutes in (1, 5, 15))
_ALONE = ("test", "timesheet")
_MOST_READ = 5_000


@dataclass
class Batch:
    first: Delivery
    message: Message
    rows: QuerySet[Delivery] | None = None
    """All that the message tells of, unless it is one that goes alone."""

    def settle(self, outcome: Outcome) -> None:
        """Gives all its deliveries one fate, and starts the quiet time."""
        if self.rows is None:
            return
        notice = self.first.webhook
        waiting = self.rows.filter(state=Delivery.State.PENDING, by_hand=False)
        quiet: dict[str, Any] = {}
        if outcome.error:
            sequel = pacing.sequel(self.first, outcome)
            # Unless someone was told, a retraction needs no correction.
            begun = bool(outcome.fates or self.first.fates)
            over = waiting if outcome.final else waiting.filter(retry_until__lte=trusted_now())
            over.update(state=Delivery.State.FAILED, due_at=None, begun=begun)
            waiting.update(begun=begun, **(sequel if sequel["due_at"] else {}))
            if not outcome.final and not outcome.fates:
                quiet = {"quiet_until": sequel["due_at"], "digests": 0}
        else:
            waiting.update(state=Delivery.State.DELIVERED, due_at=None)
        # Retries for some of the recipients do not set the pace for the others.
        if self.first.type not in URGENT and not self.first.fates:
            same = Webhook.objects.filter(
                pk=notice.pk, sealed_destination=notice.sealed_destination
            )
            same.update(**(quiet or _next_quiet(notice)))


def gather(due: Delivery, escape: Escape) -> Batch | None:
    """None if nothing is to be sent now. `begun` marks what was taken, against a retraction."""
    notice = due.webhook
    pending = notice.deliveries.filter(state=Delivery.State.PENDING, due_at__isnull=False)
    writer = message_text.Writer(notice.area_set, escape)
    if due.by_hand or due.type in _ALONE:
        if not pending.filter(pk=due.pk).update(begun=True):
            return None
        message = writer.events([json.loads(due.body)])
        if due.type == "timesheet":
            message = weekly.with_files(message, due)
        return Batch(due, message)
    events = pending.filter(by_hand=False, fates=due.fates).exclude(type__in=_ALONE)
    if due.type in URGENT:
        return _misses(events.filter(type=due.type, due_at__lte=timezone.now()), writer)
    events = events.exclude(type__in=URGENT)
    _drop_needless_corrections(events)
    if notice.quiet_until and notice.quiet_until > timezone.now() and not _is_pressing(due, events):
        gathering = events.filter(due_at__lt=notice.quiet_until).exclude(type="retracted")
        gathering.update(due_at=notice.quiet_until)
        return None
    if notice.one_by_one and not events.filter(failures__gt=0).exists():
        events = events.filter(pk=due.pk)
    events.update(begun=True)
    taken = events.filter(begun=True)
    bodies = list(taken.order_by("-pk").values_list("body", flat=True)[:_MOST_READ])
    if not bodies or not (first := taken.order_by("pk").first()):
        return None
    unread = max(taken.count() - len(bodies), 0)
    return Batch(first, writer.events([json.loads(body) for body in bodies[::-1]], unread), taken)


def _is_pressing(due: Delivery, events: QuerySet[Delivery]) -> bool:
    corrections = events.filter(type="retracted", due_at__lte=timezone.now())
    return bool(due.fates) or due.early == Delivery.Early.DID or corrections.exists()


def _drop_needless_corrections(events: QuerySet[Delivery]) -> None:
    """An earlier arrival replaces all of a visit's events, though its exit reads as it did."""
    if not (corrections := {_gist(row): row.pk for row in events.filter(type="retracted")}):
        return
    for row in list(events.exclude(type="retracted").order_by("-pk")[:_MOST_READ]):
        if 0 < (correction := corrections.pop(_gist(row), 0)) < row.pk:
            with transaction.atomic():
                told = {"state": Delivery.State.DELIVERED, "due_at": None, "begun": True}
                if events.filter(pk=row.pk).update(**told):
                    events.filter(pk=correction).delete()


def _gist(delivery: Delivery) -> str:
    event = json.loads(delivery.body)["data"]
    return str([event[part] for part in ("type", "device", "area", "time", "reason")])


def _misses(waiting: QuerySet[Delivery], writer: message_text.Writer) -> Batch | None:
    """As many as one message can name. The others are due still, and go in the next."""
    oldest = list(waiting.order_by("pk").values_list("pk", "body")[:_MOST_READ])
    fitting = writer.fitting([json.loads(body) for _, body in oldest])
    taken = waiting.filter(pk__in=[oldest[index][0] for index in fitting])
    taken.update(begun=True)
    if not (rows := list(taken.order_by("pk"))):
        return None
    return Batch(rows[0], writer.events([json.loads(row.body) for row in rows]), taken)


def _next_quiet(notice: Webhook) -> dict[str, Any]:
    """They start afresh after a lull: one that ended with nothing to tell, and a minute more."""
    if notice.one_by_one:
        return {"quiet_until": None, "digests": 0}
    recent = notice.quiet_until and timezone.now() < notice.quiet_until + QUIET_TIMES[0]
    step = min(notice.digests if recent else 0, len(QUIET_TIMES) - 1)
    return {"quiet_until": timezone.now() + QUIET_TIMES[step], "digests": step + 1}
