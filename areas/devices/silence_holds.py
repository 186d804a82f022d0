"""Silence that the server itself has caused, which must not end a visit."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device

_SLACK = timedelta(seconds=10)


def time_to_be_heard(interval: float) -> timedelta:
    return timedelta(seconds=3 * interval) + _SLACK


def hold(devices: QuerySet[Device], seconds: float = 0) -> None:
    """Gives them `seconds`, and then three of their ticks, to be heard again."""
    sets = AreaSet.objects.filter(pk__in=devices.values("area_set"))
    for set_id, interval in sets.values_list("pk", "report_interval"):
        until = timezone.now() + timedelta(seconds=seconds) + time_to_be_heard(interval)
        unheld = devices.filter(area_set=set_id).exclude(held_until__gte=until)
        # With the slack, a flood of refused requests costs one write in ten seconds.
        if unheld.exists():
            unheld.update(held_until=until + _SLACK)
