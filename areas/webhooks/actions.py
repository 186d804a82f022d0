"""What people do with webhooks and notices. The change log learns only an origin or a name."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.text import Truncator

from areas.accounts.changes import record
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.wakeups import wake
from areas.credentials.sealing import seal
from areas.presence.event_types import USUAL
from areas.webhooks import guard, limits
from areas.webhooks.models import NAME_LENGTH, Delivery, Webhook, new_secret, retry_end
from areas.webhooks.notices import services, weekly
from areas.webhooks.queueing import DELIVER_TASK, message

MAX_WEBHOOKS = 20
OVERLAP_HOURS, MAX_OVERLAP_HOURS = 24, 7 * 24
_MAX_OLD_SECRETS = 5
_LOOKUP_SECONDS = 3


def add_webhook(area_set: AreaSet, **values: Any) -> Webhook:
    if Webhook.objects.webhooks().filter(area_set=area_set).count() >= MAX_WEBHOOKS:
        raise Refusal(f"A set has at most {MAX_WEBHOOKS} webhooks; delete one first.")
    webhook = Webhook(area_set=area_set)
    _fill(webhook, values)
    _give_secret(webhook)
    with transaction.atomic():
        webhook.save()
        _record("added", webhook)
    return webhook


def add_notice(
    area_set: AreaSet, service: str, destination: Mapping[str, str], **values: Any
) -> Webhook:
    """Only for admins, which the caller sees to."""
    if Webhook.objects.notices().filter(area_set=area_set).count() >= MAX_WEBHOOKS:
        raise Refusal(f"A set has at most {MAX_WEBHOOKS} notices; delete one first.")
    notice = Webhook(area_set=area_set, service=service, event_types=list(USUAL))
    _fill(notice, values | {"destination": destination})
    with transaction.atomic():
        notice.save()
        _record("added", notice)
    return notice


def change_webhook(webhook: Webhook, **values: Any) -> None:
    """Also changes a notice. Only admins may give it a `destination`, which is replaced whole."""
    if changed := _fill(webhook, values):
        moved = "url" in changed or "sealed_destination" in changed
        if moved or ("active" in changed and webhook.active):
            webhook.gone_at, webhook.held_until, webhook.holds = None, None, 0
            webhook.quiet_until = None
            changed += ["gone_at", "held_until", "holds", "quiet_until"]
        with transaction.atomic():
            webhook.save(update_fields=changed)
            if "sealed_destination" in changed:
                _readdress(webhook)
            elif "one_by_one" in changed:
                _stop_gathering(webhook)
            _record("changed", webhook)


def _readdress(notice: Webhook) -> None:
    """What waits goes at once, and so does what the old destination refused for good."""
    now = timezone.now()
    refused = Q(state=Delivery.State.FAILED, retry_until__gt=now)
    unsent = notice.deliveries.filter(refused | Q(due_at__isnull=False))
    unsent.update(state=Delivery.State.PENDING, due_at=now, fates="")


def _stop_gathering(notice: Webhook) -> None:
    Webhook.objects.filter(pk=notice.pk).update(quiet_until=None)
    notice.deliveries.filter(due_at__isnull=False, failures=0).update(due_at=timezone.now())


@transaction.atomic
def replace_secret(webhook: Webhook, overlap_hours: int = OVERLAP_HOURS) -> None:
    """Earlier secrets go on signing for the overlap at most.

    All of them do, because after two replacements in a row the receiver still has the first.
    """
    now = timezone.now()
    until = now + timedelta(hours=overlap_hours)
    present = Webhook.objects.select_for_update().get(pk=webhook.pk).sealed_secret
    webhook.old_secrets.create(sealed_secret=present, until=until)
    webhook.old_secrets.filter(until__gt=until).update(until=until)
    webhook.old_secrets.filter(until__lte=now).delete()
    if webhook.old_secrets.count() > _MAX_OLD_SECRETS:
        raise Refusal(
            f"{_MAX_OLD_SECRETS} old secrets are still in use; wait for one to end, "
            "or replace the secret with no overlap."
        )
    _give_secret(webhook)
    webhook.save(update_fields=["sealed_secret"])
    _record("replaced the secret of", webhook)


@transaction.atomic
def delete_webhook(webhook: Webhook) -> None:
    _record("deleted", webhook)
    Delivery.objects.filter(webhook=webhook).only("pk").delete()
    webhook.delete()


@transaction.atomic
def send_test(webhook: Webhook) -> Delivery:
    """Tried once, because its sender is watching."""
    delivery = message(webhook, "test", {}, by_hand=True, retry_until=timezone.now())
    delivery.save()
    _record("tested", webhook)
    wake(DELIVER_TASK, webhook.pk)
    return delivery


@transaction.atomic
def send_again(delivery: Delivery) -> None:
    now = timezone.now()
    row = Delivery.objects.filter(pk=delivery.pk).exclude(state=Delivery.State.RETRACTED)
    until = now if delivery.type == "test" else retry_end()
    afresh = {"state": Delivery.State.PENDING, "failures": 0, "early": "", "fates": ""}
    if not row.update(**afresh, by_hand=True, due_at=now, retry_until=until):
        raise Refusal("A late report undid this event, so it is not sent again.", "retracted", 409)
    delivery.refresh_from_db()
    _record("resent a message of", delivery.webhook)
    wake(DELIVER_TASK, delivery.webhook_id)


def _give_secret(webhook: Webhook) -> None:
    webhook.secret = new_secret()
    webhook.sealed_secret = seal(webhook.secret)


def _fill(webhook: Webhook, values: dict[str, Any]) -> list[str]:
    """Checks and sets the values, and returns the names of those that differ."""
    if webhook.service:
        values = _of_notice(webhook, dict(values))
    lists = {name: sorted(set(v)) for name, v in values.items() if isinstance(v, list)}
    new = {name: v for name, v in (values | lists).items() if getattr(webhook, name) != v}
    if "url" in new:
        _check_target(values["url"])
    limits.check(webhook, new)
    for name, value in new.items():
        setattr(webhook, name, value)
    return list(new)


def _of_notice(notice: Webhook, values: dict[str, Any]) -> dict[str, Any]:
    """Checks what only a notice has, and gives the values as they are stored."""
    timesheet = values.get("timesheet", notice.timesheet)
    if timesheet and notice.service != "email":
        raise Refusal("Only an e-mail notice can carry the timesheet.")
    if not timesheet and not values.get("event_types", notice.event_types):
        raise Refusal("This notice would never say anything; choose at least one event.")
    if timesheet and not notice.timesheet:
        values["timesheet_monday"] = weekly.last_monday(notice.area_set)
    if "destination" in values:
        destination = services.checked(notice.service, values.pop("destination"))
        if target := destination.target:
            _check_target(target)
        values["sealed_destination"] = destination.sealed()
        values["goes_to"] = Truncator(destination.name).chars(NAME_LENGTH)
    return values


def _check_target(url: str) -> None:
    """Only a courtesy, since the name may not resolve yet. Each attempt checks again."""
    with suppress(OSError):
        guard.checked_addresses(guard.parse(url), _LOOKUP_SECONDS)


def _record(action: str, webhook: Webhook) -> None:
    record(action, webhook.kind, [(webhook.pk, webhook.origin)], webhook.area_set.name)
