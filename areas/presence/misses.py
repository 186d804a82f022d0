"""Judging expectations: a missed event for what did not happen, retracted if it did after all.

A device has met a deadline if one of its visits to the area reaches into the window. Each deadline
becomes one Check, and one transaction both marks that as judged and raises its events. So restarts
and several schedulers change nothing.
"""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.devices.silence_holds import time_to_be_heard
from areas.expectations import deadlines
from areas.expectations.models import Check, Expectation
from areas.expectations.schedules import Window
from areas.presence import signals
from areas.presence.event_storage import announce, retract
from areas.presence.event_types import LeftOut, Miss
from areas.presence.models import Event, Outcome, PendingReport, Visit, Watch
from areas.presence.outages import last_outage
from areas.presence.visit_updates import SETTLE, rules_of

LONGEST_WAIT = timedelta(minutes=15)
"""For reports that may be on their way. Any that come later still retract a miss."""
_OVERLAP = timedelta(seconds=30)
"""A visit is stamped before its transaction commits, so each review looks back a little more."""


def judge_due() -> None:
    now = timezone.now()
    running = Expectation.objects.filter(active=True, area__deleted_at=None)
    opening = Sweep("Finding the deadlines that are due", Expectation)
    opening.each(running.select_related("area_set"), lambda each: _open_checks(each, now))
    due = Check.objects.filter(judged_at=None, closes_at__lte=now - SETTLE)
    due = due.select_related("expectation__area_set")

    def judge(check: Check) -> None:
        if not _must_wait(check, now):
            _judge(check, now)

    Sweep("Judging a deadline", Check).each(due.order_by("deadline", "pk"), judge)


def arrived(area_id: int, window: Window) -> Exists:
    """Selects the devices that were seen in the area during the window."""
    visits = Visit.objects.filter(area=area_id, device=OuterRef("pk"))
    return Exists(
        visits.filter(entered_at__lte=window.closes_at, last_seen_at__gte=window.opens_at)
    )


def misses_of(check: Check) -> QuerySet[Event]:
    return Event.objects.filter(expectation=check.expectation_id, time=check.deadline)


def _open_checks(expectation: Expectation, now: datetime) -> None:
    deadlines.open_checks(expectation, now - SETTLE - expectation.schedule.grace, now)


def _absent(check: Check) -> QuerySet[Device]:
    return check.expectation.expected().exclude(arrived(check.area_id, check.window))


def _must_wait(check: Check, now: datetime) -> bool:
    """For unread reports, those that the server held up, and visits still in their enter delay."""
    since, area_set = check.created_at, check.expectation.area_set
    if (outage := last_outage()) and outage >= check.opens_at:
        # Any device may have arrived meanwhile, even one that had long been silent.
        heard_by = outage + time_to_be_heard(area_set.report_interval)
        if now < heard_by and _absent(check).filter(token_hash__isnull=False).exists():
            return True
        since = max(since, heard_by)
    if now >= since + LONGEST_WAIT:
        return False
    rules, own = rules_of(area_set), {"device": OuterRef("pk")}
    unread = PendingReport.objects.filter(**own, observed_at__lte=check.closes_at)
    reasons = Q(held_until__gt=now) | Q(Exists(unread))
    if rules.enter_delay and now < check.closes_at + (delay := rules.beyond(rules.enter_delay)):
        lately = (check.closes_at - delay, check.closes_at)
        hits = Outcome.objects.filter(**own, area=check.area_id, observed_at__range=lately)
        reasons |= Q(Exists(hits))
    return _absent(check).filter(reasons).exists()


@atomic_while_alive()
def _judge(check: Check, now: datetime) -> None:
    if not Check.objects.filter(pk=check.pk, judged_at=None).update(judged_at=now):
        return
    expected, absent, left_out = _roll_call(check)
    reasons: dict[int | None, str] = {device.pk: reason for device, reason in absent.items()}
    if is_any := check.expectation.needs == Expectation.Needs.ANY:
        if len(absent) < len(expected):
            reasons, left_out = {}, {}
        elif absent:
            reasons = {None: Miss.ELSEWHERE if Miss.ELSEWHERE in absent.values() else Miss.SILENT}
    announce([_miss(check, reason, device_id=pk) for pk, reason in reasons.items()])
    if unknown := [_miss(check, reason, device=device) for device, reason in left_out.items()]:
        signals.left_out.send(Check, unknown=unknown)
    by_reason = defaultdict(list)
    for device, reason in left_out.items():
        by_reason[reason].append(device.pk)
    results = {"expected": len(expected), "missed": len(reasons), "left_out": by_reason}
    Check.objects.filter(pk=check.pk).update(**results, any_of=expected if is_any else [])


def _roll_call(check: Check) -> tuple[list[int], dict[Device, str], dict[Device, str]]:
    """The ids of the expected; why some of those are absent; and why others are left out."""
    expectation, own = check.expectation, Outcome.objects.filter(device=OuterRef("pk"))
    lately = (Liveness.of(expectation.area_set, check.deadline).late_before, check.closes_at)
    # Enrolling a new phone moves the date of enrolment, but the old one's reports remain.
    in_time = ~Q(enrolled_at__gt=check.deadline) | Q(pk__in=expectation.devices.values("pk"))
    in_time |= Q(Exists(own.filter(observed_at__range=(check.opens_at, check.deadline))))
    due = set(expectation.expected().filter(in_time).values_list("pk", flat=True))
    members = expectation.members().annotate(
        came=arrived(check.area_id, check.window),
        heard=Exists(own.filter(observed_at__range=lately)),
    )
    expected, added_later = [], set(check.added_later)
    absent, left_out = dict[Device, str](), dict[Device, str]()
    for device in members:
        if device.pk in added_later:
            continue
        if device.came:
            expected.append(device.pk)
        elif device.pk in due:
            expected.append(device.pk)
            absent[device] = str(Miss.ELSEWHERE if device.heard else Miss.SILENT)
        else:
            left_out[device] = str(LeftOut.REVOKED if device.revoked_at else LeftOut.UNENROLLED)
    return expected, absent, left_out


def _miss(check: Check, reason: str, **device: Device | int | None) -> Event:
    return Event(
        area_set=check.expectation.area_set,
        expectation=check.expectation,
        area=check.area,
        type=Event.Type.MISSED,
        time=check.deadline,
        reason=reason,
        **device,
    )


def retract_disproved() -> None:
    """Holds the visits that have changed since the last review against the misses that stand."""
    now, reviewed_at = timezone.now(), Watch.objects.values_list("reviewed_at", flat=True).first()
    standing = Check.objects.filter(missed__gt=0)
    sweep = Sweep("Correcting misses", AreaSet)

    def review(set_id: int) -> None:
        changed = Visit.objects.filter(area_set=set_id)
        # One that was set aside has missed some reviews.
        if reviewed_at and not sweep.retry_at(set_id):
            changed = changed.filter(received_at__gte=min(reviewed_at, now) - _OVERLAP)
        _review(standing.filter(expectation__area_set=set_id), changed)

    sweep.each(standing.values_list("expectation__area_set", flat=True).distinct(), review)
    if not reviewed_at or abs(now - reviewed_at) > _OVERLAP:
        Watch.objects.update(reviewed_at=now)


def _review(checks: QuerySet[Check], visits: QuerySet[Visit]) -> None:
    by_area = defaultdict(list)
    for row in visits.values_list("area", "device", "entered_at", "last_seen_at"):
        by_area[row[0]].append(row[1:])
    if not by_area:
        return
    earliest = min(entered_at for seen in by_area.values() for _, entered_at, _ in seen)
    for check in checks.filter(closes_at__gte=earliest):
        came = {
            device_id
            for device_id, entered_at, last_seen_at in by_area[check.area_id]
            if entered_at <= check.closes_at and last_seen_at >= check.opens_at
        }
        if came and _disproved(check, came):
            _retract(check, came)


def _disproved(check: Check, came: set[int]) -> list[Event]:
    if check.any_of:
        return list(misses_of(check)) if came.intersection(check.any_of) else []
    missed = misses_of(check).values_list("device", flat=True)
    return list(misses_of(check).filter(device__in=came.intersection(missed)))


@atomic_while_alive()
def _retract(check: Check, came: set[int]) -> None:
    row = Check.objects.filter(pk=check.pk)
    if row.select_for_update(no_key=True).first():
        retract(events := _disproved(check, came))
        row.update(missed=F("missed") - len(events))
