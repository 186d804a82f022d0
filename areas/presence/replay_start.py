"""Where to replay a device's outcomes from, when a late one arrives.

Stored visits say enough to start the walks again, so a replay never begins at the device's first
outcome unless it has had no visit. A visit that began unaccompanied settles all that came before
it. Inside a long visit, such as one to a whole city, only the other areas' visits near the late
outcome are replayed: the rest stay as they are, even if the delays have changed since.
"""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from django.db.models import Q, Subquery

from areas.presence.device_state import Step, Walks
from areas.presence.models import Outcome, Visit
from areas.presence.visit_rules import Rules, Stamp, Stay, Walk
from areas.presence.visit_storage import Rewrite

_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)
_REVISIONS = ("filter_revision", "set_revision")
STEP_FIELDS = ("observed_at", "report_id", *_REVISIONS, "area_id", "layer")


def steps_of(rows: Iterable[tuple[Any, ...]]) -> list[Step]:
    """One step for each report, from the STEP_FIELDS of outcomes in order of the first two."""
    steps = []
    for (time, _, *revisions), group in groupby(rows, lambda row: row[:4]):
        layers = {area_id: layer for *_, area_id, layer in group if area_id}
        steps.append(Step(time, list(layers), None not in layers.values(), *revisions))
    return steps


def rewound(rules: Rules, device_id: int, time: datetime) -> tuple[Walks, list[Step], Rewrite]:
    """The walks before `time`, the steps since, and the stored visits that those replace."""
    near = time - rules.reach
    visits = _visits_around(device_id, near, time)
    since = _settled_until([visit for visit in visits if visit.confirmed_at < time], near)
    newest = {v.area_id: v for v in visits if v.confirmed_at < time or v.entered_at < since}
    resumed = [visit for visit in newest.values() if _reaches(visit, since)]
    rewrite = Rewrite(device_id, since, {visit.area_id: visit.entered_at for visit in resumed})
    start = min([since, *rewrite.since_by_area.values()])
    outcomes = Outcome.objects.filter(device=device_id, observed_at__gte=start)
    steps = [
        step._replace(area_ids=[a for a in step.area_ids if rewrite.covers(a, step.time)])
        for step in steps_of(outcomes.order_by(*STEP_FIELDS[:2]).values_list(*STEP_FIELDS))
    ]
    walks = [_at_start_of(visit, steps) for visit in resumed if visit.confirmed_at < time]
    return Walks(None, walks, _last_before(device_id, start)), steps, rewrite


def _last_before(device_id: int, time: datetime) -> Stamp | None:
    earlier = Outcome.objects.filter(device=device_id, observed_at__lt=time)
    last = earlier.order_by("-observed_at", "report_id").values_list("observed_at", *_REVISIONS)
    return next(map(Stamp._make, last[:1]), None)


def _visits_around(device_id: int, near: datetime, time: datetime) -> list[Visit]:
    """In order: the last that began for certain before `time`, and those that reach it or near."""
    visits = Visit.objects.filter(device=device_id, entered_at__lt=time)
    last = visits.filter(confirmed_at__lt=time).order_by("-entered_at").values("entered_at")[:1]
    reaching = Q(exited_at=None) | Q(exited_at__gte=near) | Q(exited_at__gte=Subquery(last))
    return list(visits.filter(reaching).order_by("entered_at", "area_id"))


def _settled_until(certain: list[Visit], near: datetime) -> datetime:
    if not certain:
        return _LONG_AGO
    if not certain[-1].accompanied:
        return certain[-1].entered_at
    return max([near, *(visit.entered_at for visit in certain if not visit.accompanied)])


def _reaches(visit: Visit, time: datetime) -> bool:
    return visit.exited_at is None or visit.exited_at > time or visit.last_seen_at >= time


def _at_start_of(visit: Visit, steps: list[Step]) -> Walk:
    """A walk passes over the steps before its own time, so all can be replayed together."""
    first = bisect_left(steps, visit.entered_at, key=lambda step: step.time)
    # Retention may have taken the first outcomes of a long visit; that was no silence.
    start = min([visit.last_seen_at, *(step.time for step in steps[first : first + 1])])
    is_settled = visit.dwelt_at and visit.dwelt_at <= max(start, visit.confirmed_at)
    dwelt_at = visit.dwelt_at if is_settled else None
    times = (visit.entered_at, visit.confirmed_at, start, dwelt_at)
    stay = Stay(visit.area_id, *times, accompanied=visit.accompanied, start=visit.start)
    return Walk(start, stay)
