"""What keeping history for fewer days would delete."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.geometry.problems import counted
from areas.catalog.models import AreaSet
from areas.common.words import some_of
from areas.footfall.models import Release
from areas.webhooks.models import Delivery

_MOST_COUNTED = 1_000_000


def retention_warning(area_set: AreaSet, days: int) -> str:
    """Empty unless these are fewer days than the set has now."""
    if days >= area_set.retention_days:
        return ""
    before = timezone.now() - timedelta(days=days)
    outcomes = area_set.outcomes.filter(received_at__lt=before)
    deliveries = Delivery.objects.filter(webhook__area_set=area_set)
    releases = Release.objects.filter(sensor__survey__area_set=area_set)
    amounts = [
        _amount(area_set.visits.filter(received_at__lt=before), "visit"),
        _amount(area_set.events.filter(created_at__lt=before), "event"),
        _amount(outcomes, "report result"),
        _amount(deliveries.filter(created_at__lt=before), "sent message"),
        _amount(releases.filter(received_at__lt=before), "footfall count"),
    ]
    change = f"History would be kept for {counted(days, 'day')}, not {area_set.retention_days:,}."
    if not any(amounts):
        return f"{change} Nothing is that old yet, but it will be deleted for good once it is."
    local = before.astimezone(area_set.zone)
    return (
        f"{change} Everything from before {local.day} {local:%B %Y, %H:%M} will be deleted "
        f"within minutes: {some_of([amount for amount in amounts if amount])}. "
        "Timesheets will lose those days. This cannot be undone."
    )


def _amount(rows: QuerySet[Any], noun: str) -> str:
    count = rows.order_by()[: _MOST_COUNTED + 1].count()
    if count > _MOST_COUNTED:
        return f"over {counted(_MOST_COUNTED, noun)}"
    return counted(count, noun) if count else ""
