"""Turning deadlines that have passed into checks.

An edit first does so under the old terms. So it neither drops a verdict that is still to come, nor
makes one due for a moment at which nothing was expected.
"""

from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.leases import atomic_while_alive
from areas.expectations.models import Check, Expectation

CATCH_UP = timedelta(days=3)
"""After an outage or a restore, deadlines that are older than this are passed over."""


def open_checks(expectation: Expectation, until: datetime, now: datetime) -> None:
    """For the deadlines up to `until`, except those at which the area is closed."""
    coming = expectation.schedule.after(max(expectation.opened_until, now - CATCH_UP))
    if not (windows := list(takewhile(lambda window: window.deadline <= until, coming))):
        return
    unchanged = Expectation.objects.filter(pk=expectation.pk, opened_until=expectation.opened_until)
    terms = {"expectation": expectation, "area_id": expectation.area_id}
    checks = [
        Check(**terms, **window._asdict(), created_at=max(now, window.closes_at))
        for window in windows
        if expectation.is_open(window)
    ]
    with atomic_while_alive():
        if unchanged.update(opened_until=windows[-1].deadline):
            Check.objects.bulk_create(checks, ignore_conflicts=True)


def keep_passed(expectation: Expectation) -> None:
    """Call it with the expectation locked, before its terms change."""
    now = timezone.now()
    if expectation.active:
        open_checks(expectation, now, now)
    expectation.opened_until = now
    expectation.save(update_fields=["opened_until"])


def keep_all_passed(area_set: AreaSet, **_: Any) -> None:
    for expectation in area_set.expectations.select_for_update():
        keep_passed(expectation)
