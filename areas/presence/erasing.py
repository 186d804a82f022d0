"""Erasing history when the retention period ends, and keys when no report needs them."""

import math
import time
from datetime import timedelta

from django.db.models import Exists, OuterRef, QuerySet

from areas.catalog.models import AreaSet
from areas.common.bulk_deletion import delete_in_portions, in_portions
from areas.common.clock import trusted_now
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.devices.models import RefusedReports
from areas.expectations.models import Check
from areas.filters.cleanup import destroy_key, expired_keys, flush_log_if_owed
from areas.filters.models import Filter
from areas.presence import signals, tallies
from areas.presence.models import Outcome, PendingReport, Track

_LONGEST_REPRIEVE = timedelta(days=1)


def enforce_retention(seconds: float = math.inf) -> None:
    """Age counts from arrival, so that an old track can be replayed and looked at."""
    deadline = time.monotonic() + seconds

    def erase_old(area_set: AreaSet) -> None:
        before = trusted_now() - timedelta(days=area_set.retention_days)
        signals.expired.send(AreaSet, area_set=area_set, before=before, deadline=deadline)
        for rows in (
            area_set.events.filter(created_at__lt=before),
            area_set.visits.filter(received_at__lt=before),
            Check.objects.filter(expectation__area_set=area_set, created_at__lt=before),
            RefusedReports.objects.filter(device__area_set=area_set, last_at__lt=before),
        ):
            delete_in_portions(rows, deadline)
        in_portions(area_set.outcomes.filter(received_at__lt=before), _forget_outcomes, deadline)

    Sweep("Erasing old history", AreaSet).each(AreaSet.objects.all(), erase_old)
    outcomes = Outcome.objects.filter(device=OuterRef("device"))
    delete_in_portions(Track.objects.filter(~Exists(outcomes)), deadline)


@atomic_while_alive()
def _forget_outcomes(old: QuerySet[Outcome]) -> None:
    batch = list(old.select_for_update(skip_locked=True))
    Outcome.objects.filter(pk__in=[outcome.pk for outcome in batch]).delete()
    tallies.add(batch, each=-1)


def destroy_expired_keys() -> None:
    is_needed = Exists(PendingReport.objects.filter(filter=OuterRef("pk")))
    expired = expired_keys().exclude(is_needed) | expired_keys(_LONGEST_REPRIEVE)
    Sweep("Destroying an old key", Filter).each(expired, destroy_key)
    flush_log_if_owed()
