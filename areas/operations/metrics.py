"""Prometheus gauges, read from the database so that every web process gives the same.

Labels come from fixed lists: no name of a set, an area or a device appears.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, QuerySet
from django.utils import timezone
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from areas.catalog.models import Area, AreaSet
from areas.common import clock, sweeps
from areas.devices.models import Device
from areas.filters.models import Build, Filter, Proposal
from areas.filters.witness_status import is_running_out, signed_filters
from areas.operations import health_checks
from areas.operations.heartbeats import QUEUES, SCHEDULER
from areas.presence.models import PendingReport, Visit
from areas.webhooks.models import Delivery

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(sets: QuerySet[AreaSet]) -> bytes:
    """Of these sets, and of the workers that all sets share."""
    registry = CollectorRegistry()
    registry.register(_Stored(sets))
    return generate_latest(registry)


@dataclass(eq=False)
class _Stored(Collector):
    sets: QuerySet[AreaSet]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        living = health_checks.alive()
        workers = {queue: queue in living for queue in QUEUES}
        yield _labelled("worker_up", "1 if a worker was heard lately.", "queue", workers)
        yield _gauge("scheduler_up", "1 if the scheduler was heard lately.", SCHEDULER in living)
        in_doubt = bool(clock.reading().leapt_at)
        yield _gauge("clock_in_doubt", "1 while erasing waits after a leap.", in_doubt)
        wait = health_checks.longest_wait().total_seconds()
        yield _gauge("oldest_pending_report_seconds", "How long it has waited, or 0.", wait)
        yield _labelled("builds", "Builds on record.", "state", _builds_by_state(self.sets))
        yield from _of_signatures(self.sets)
        for name, (meaning, rows) in _counted(self.sets).items():
            yield _gauge(name, meaning, rows.count())


def _of_signatures(sets: QuerySet[AreaSet]) -> Iterator[GaugeMetricFamily]:
    signed = list(signed_filters().filter(area_set__in=sets))
    overdue = sum(map(is_running_out, signed))
    yield _gauge("signatures_running_out", "Witnessed sets past half their time.", overdue)
    if ends := [each.signed_until for each in signed if each.signed_until]:
        left = (min(ends) - timezone.now()).total_seconds()
        yield _gauge("signature_seconds_left", "Until a witness's first statement expires.", left)


def _counted(sets: QuerySet[AreaSet]) -> dict[str, tuple[str, QuerySet[Any]]]:
    reports = PendingReport.objects.filter(device__area_set__in=sets)
    deliveries = Delivery.objects.filter(webhook__area_set__in=sets, due_at__isnull=False)
    devices = Device.objects.filter(area_set__in=sets).exclude(token_hash=None)
    visits = Visit.objects.filter(area_set__in=sets, exited_at=None)
    unapproved = Proposal.objects.filter(area_set__in=sets, present=True, approved=False)
    keyed = Filter.objects.filter(area_set__in=sets).exclude(secret=None)
    return {
        "pending_reports": ("Reports accepted and not yet read.", reports),
        "pending_deliveries": ("Webhook messages still to be sent.", deliveries),
        "area_sets": ("Area sets.", sets),
        "areas": ("Areas in all sets.", Area.objects.filter(area_set__in=sets)),
        "enrolled_devices": ("Devices with a token.", devices),
        "open_visits": ("Visits that have not ended.", visits),
        "unapproved_sets": ("Sets that wait for their witness, or are refused.", unapproved),
        "set_aside_items": ("Items at which timed work keeps failing.", sweeps.failing()),
        "stored_keys": ("Private keys not yet destroyed.", keyed),
    }


def _builds_by_state(sets: QuerySet[AreaSet]) -> dict[str, int]:
    builds = Build.objects.filter(area_set__in=sets)
    counts = builds.order_by().values_list("state").annotate(Count("pk"))
    return dict.fromkeys(Build.State.values, 0) | dict(counts)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"sbfweb_{name}", meaning, value)


def _labelled(
    name: str, meaning: str, label: str, values: Mapping[str, float]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"sbfweb_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
