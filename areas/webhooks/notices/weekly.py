"""The weekly timesheet: queued once on Monday morning, and worked out when it is sent."""

import json
from contextlib import suppress
from datetime import date, time, timedelta

from django.db import transaction
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.common.sweeps import Sweep
from areas.timesheets.files import attachments
from areas.webhooks import queueing
from areas.webhooks.models import Delivery, Webhook
from areas.webhooks.notices.destinations import Message

SENT_AT = time(7)
"""Late enough for the reports of Sunday night to have come in."""
MOST_BYTES = 7_000_000
"""Encoded for mail, this stays under the 10 MB at which many servers stop."""
_TOO_LARGE = "It is too large to attach, so download it from the dashboard."


def last_monday(area_set: AreaSet) -> date:
    """The latest whose morning has come, on the set's wall clock."""
    now = timezone.now().astimezone(area_set.zone)
    day = now.date() - timedelta(days=now.time() < SENT_AT)
    return day - timedelta(days=day.weekday())


def queue_due() -> None:
    notices = Webhook.objects.filter(timesheet=True, active=True).select_related("area_set")
    Sweep("Queueing the weekly timesheet", Webhook).each(notices, _queue_if_due)


def _queue_if_due(notice: Webhook) -> None:
    monday = last_monday(notice.area_set)
    if (row := Webhook.objects.filter(pk=notice.pk, timesheet_monday__lt=monday)).exists():
        week = {"from": str(monday - timedelta(days=7)), "to": str(monday - timedelta(days=1))}
        with transaction.atomic():
            if row.update(timesheet_monday=monday):  # only one of two schedulers does
                queueing.queue([queueing.message(notice, "timesheet", week)])


def with_files(message: Message, delivery: Delivery) -> Message:
    notice, week = delivery.webhook, json.loads(delivery.body)["data"]
    with suppress(Refusal):  # of more rows than a spreadsheet has
        files = attachments(
            notice.area_set,
            date.fromisoformat(week["from"]),
            date.fromisoformat(week["to"]),
            area_ids=notice.area_ids,
            device_ids=notice.device_ids,
            group_ids=notice.group_ids,
        )
        if sum(len(data) for _, data in files) <= MOST_BYTES:
            return message._replace(files=tuple(files))
    return message._replace(lines=[*message.lines, _TOO_LARGE])
