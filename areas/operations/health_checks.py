"""What is wrong with the service, in three queries however much is stored."""

from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.leases import LEASE
from areas.common.words import duration
from areas.filters.witness_status import expiry_warnings
from areas.operations.heartbeats import QUEUES, REPORTS, SCHEDULER
from areas.operations.models import Heartbeat
from areas.presence.models import PendingReport

PATIENCE = timedelta(seconds=60)
_STALLED = {
    REPORTS: "reports are stored but not read",
    "builds": "edits do not reach devices",
    "jobs": "imports and audits wait",
    "webhooks": "webhooks and notices are not sent",
}

_started_at: datetime | None = None


def note_start() -> None:
    """Workers that start with this process need a moment, so warnings wait for them."""
    global _started_at
    _started_at = timezone.now()


def alive() -> set[str]:
    end = timezone.now() + LEASE  # one far past it is from before the clock was set back
    recent = Heartbeat.objects.filter(leased_until__range=(end - PATIENCE, end + PATIENCE))
    return set(recent.values_list("name", flat=True))


def longest_wait() -> timedelta:
    """Of the reports that are not yet read."""
    oldest = PendingReport.objects.order_by("pk").values_list("received_at", flat=True).first()
    return timezone.now() - oldest if oldest else timedelta()


def warnings(sets: QuerySet[AreaSet]) -> list[str]:
    return [*_about_workers(), *expiry_warnings(sets)]


def _about_workers() -> list[str]:
    if _started_at is None or abs(timezone.now() - _started_at) < PATIENCE:
        return []
    living, wait = alive(), longest_wait()
    if wait <= PATIENCE:
        return _silences(living)
    piling = (
        f"Reports are piling up: the oldest has waited {duration(wait.total_seconds())}. "
        "Read the log of the workers for reports, or start more of them."
    )
    # The scheduler's pulse waits behind the reports, so its silence then means nothing.
    swamped = REPORTS in living and SCHEDULER not in living
    return [piling] if swamped else [*_silences(living), piling]


def _silences(living: set[str]) -> list[str]:
    if SCHEDULER in living:
        return [
            f"No worker for {queue} is running, so {_STALLED[queue]}. Start one."
            for queue in QUEUES
            if queue not in living
        ]
    # Without the pulse, an idle worker cannot be told from a dead one.
    if REPORTS in living:
        return ["The scheduler is not running, so timed work waits. Start it."]
    return [
        "No worker for reports is running, or the scheduler has stopped, so reports may wait "
        "unread. Start both."
    ]
