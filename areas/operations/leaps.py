"""Noticing that the server's clock has leapt, and mending the stored times when it goes back.

Times that make work wait are always brought within reach. History is moved only when it is known to
be wrong, since the clock may just as well have been set back by mistake.
"""

from datetime import datetime, timedelta
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db.models import F, Max, OuterRef, QuerySet, Subquery
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import AreaSet
from areas.common import clock
from areas.common.leases import LEASE, atomic_while_alive
from areas.common.models import Clock
from areas.common.sweeps import Sweep
from areas.common.words import duration
from areas.devices.models import Device, RefusedReports
from areas.devices.silence_holds import time_to_be_heard
from areas.expectations.models import Expectation
from areas.filters.models import Build, Filter
from areas.footfall.models import Release
from areas.imports.models import Import
from areas.presence import redating
from areas.presence.clocks import TOLERANCE
from areas.presence.models import Event, Outcome, Silence
from areas.presence.visit_updates import SETTLE
from areas.webhooks.models import Delivery, Webhook
from areas.webhooks.notices.weekly import last_monday

_READ_EVERY = timedelta(seconds=5)
_NOW = timedelta()
_FURTHEST_AHEAD = {
    "accounts.ApiKey": {"last_used_at": _NOW},
    "catalog.AreaSet": {"shortened_at": _NOW},
    "common.SetAside": {"retry_at": _NOW},
    "credentials.Loan": {"asked_at": _NOW},
    "devices.Device": {"interval_heard_at": _NOW},
    "devices.Witness": {"heard_at": _NOW},
    "expectations.Expectation": {"opened_until": _NOW},
    "filters.Build": {"due_at": _NOW},
    "mqtt.Broker": {"due_at": _NOW, "reached_at": _NOW},
    "presence.Watch": dict.fromkeys(("looked_at", "reviewed_at", "listened_at", "outage_at"), _NOW),
    "webhooks.Delivery": {"due_at": _NOW},
    "webhooks.Webhook": {"held_until": _NOW, "quiet_until": _NOW},
}
_IN_EVERY_MODEL = {"leased_until": LEASE, "code_expires_at": settings.LINK_LIFETIME}
_AGE_COUNTS_FROM: dict[Any, str] = {
    RefusedReports: "last_at",
    Release: "received_at",
    Import: "finished_at",
    Event: "created_at",
    Delivery: "created_at",
}
"""Left ahead, these would outlast the retention period by as much as the leap."""

_read_at: datetime | None = None


def task_begins(task: Any, **_: Any) -> None:
    """So no task works under a new time before the leap is on record."""
    global _read_at
    now = timezone.now()
    if not task.request.is_eager and not (_read_at and abs(now - _read_at) < _READ_EVERY):
        _read_at = now
        read_clock()


def read_clock() -> None:
    if not (last := Clock.objects.first()):
        Clock.objects.bulk_create([clock.reading()], ignore_conflicts=True)
    if not last or abs(timezone.now() - last.seen_at) < _READ_EVERY:
        return
    with atomic_while_alive():
        last = Clock.objects.select_for_update().get()
        new, step = clock.advance(last)
        new.save()
        undone = last.leapt_at if clock.undoes(last, step) else None
        if undone:
            redating.reopen_deadlines(undone + step)
        elif step < -TOLERANCE:
            _keep_ages(-step, new.seen_at)
        elif last.leapt_at and last.leap < timedelta() and step >= clock.LEAP:
            _resume(min(last.leapt_at - last.leap, new.seen_at), new.seen_at)
        if step < -TOLERANCE:
            _bring_within_reach(new.seen_at)
    if undone:
        _redate(min(undone - TOLERANCE, new.seen_at + TOLERANCE), -step)
    _redate_unseen(new)


def confirm() -> bool:
    """An admin says that the present time is right. False if it was not in doubt."""
    read_clock()
    with atomic_while_alive():
        row = Clock.objects.select_for_update().get()
        if not row.leapt_at:
            return False
        now = timezone.now()
        Clock.objects.update(leapt_at=None, leap=timedelta(), trusted_at=now, candidate_at=None)
        record("confirmed", "time", [(0, f"{now:%Y-%m-%d %H:%M} UTC")])
    # Over a shorter stretch the moved reports would fall among true ones, and it soon passes.
    if -row.leap > clock.PROBATION:
        _redate_all(now, -row.leap)
    return True


def warning() -> str:
    """Empty unless the time is in doubt."""
    if not (row := clock.reading()).leapt_at:
        return ""
    size = duration(abs(row.leap.total_seconds()))
    what = (
        f"The server's clock has leapt {size} ahead, or the service was stopped for that long."
        if row.leap > timedelta()
        else f"The server's clock was set back by {size}."
    )
    left = duration((row.leapt_at + clock.PROBATION - row.seen_at).total_seconds())
    return (
        f"{what} If it is not {row.seen_at:%Y-%m-%d %H:%M} UTC now, correct the clock. "
        f"Nothing is erased for its age for another {left}, unless an admin confirms the time."
    )


def _bring_within_reach(now: datetime) -> None:
    for model in apps.get_models():
        names = {field.name for field in model._meta.fields}
        for name, ahead in (_IN_EVERY_MODEL | _FURTHEST_AHEAD.get(model._meta.label, {})).items():
            if name in names:
                rows = model._base_manager.filter(**{f"{name}__gt": now + ahead})
                rows.update(**{name: now + ahead})
    for area_set in AreaSet.objects.all():
        held, monday = now + time_to_be_heard(area_set.report_interval), last_monday(area_set)
        area_set.devices.filter(held_until__gt=held).update(held_until=held)
        notices = Webhook.objects.filter(area_set=area_set, timesheet_monday__gt=monday)
        notices.update(timesheet_monday=monday)
        if last := area_set.builds.first():  # the next is scheduled from its end
            Build.objects.filter(pk=last.pk, finished_at__gt=now).update(finished_at=now)


def _keep_ages(back: timedelta, now: datetime) -> None:
    """So that devices fall silent, and come back, when they would have."""
    _shift(Device.objects.all(), "last_report_at", now + TOLERANCE, back)
    _shift(Silence.objects.all(), "since", now + TOLERANCE, back)


def _resume(left_at: datetime, now: datetime) -> None:
    """The clock has returned from a step back, so what followed it there must return too."""
    for expectation in Expectation.objects.select_related("area_set"):
        start = left_at - expectation.schedule.grace - SETTLE
        row = Expectation.objects.filter(pk=expectation.pk, opened_until__lt=start)
        row.update(opened_until=start)
    own = Outcome.objects.filter(device=OuterRef("pk"), received_at__lte=now)
    heard = Subquery(own.order_by("-observed_at").values("received_at")[:1])
    lasting = Silence.objects.filter(since__gte=F("device__last_report_at"), since__lt=heard)
    lasting.update(since=heard)
    Device.objects.filter(last_report_at__lt=heard).update(last_report_at=heard)


def _shift(rows: QuerySet[Any], field: str, since: datetime, back: timedelta) -> None:
    rows.filter(**{f"{field}__gt": since}).update(**{field: F(field) - back})


def _redate_unseen(row: Clock) -> None:
    """A leap may be over before a worker sees it, or be a web server's alone."""
    since = max(row.seen_at, row.furthest_at) + clock.LEAP
    newest = Device.objects.aggregate(at=Max("last_report_at"))["at"]
    if newest and newest > since:
        _bring_within_reach(row.seen_at)
        _redate(since, newest - row.seen_at)


def _redate_all(now: datetime, lead: timedelta) -> None:
    """`_keep_ages` has taken the mark off the devices whose history is ahead, so it is put back."""
    ahead = Device.objects.filter(outcomes__received_at__gt=now + TOLERANCE)
    Device.objects.filter(pk__in=ahead).update(last_report_at=F("last_report_at") + lead)
    redating.reopen_deadlines(now)
    _redate(now + TOLERANCE, lead)


def _redate(since: datetime, lead: timedelta) -> None:
    _shift(Filter.objects.all(), "published_at", since, lead)
    _shift(Filter.objects.all(), "replaced_at", since, lead)
    _shift(Device.objects.all(), "enrolled_at", since, lead)
    now = timezone.now()
    for model, name in _AGE_COUNTS_FROM.items():
        model.objects.filter(**{f"{name}__gt": max(since, now)}).update(**{name: now})
    devices = Device.objects.filter(last_report_at__gt=since).values_list("pk", flat=True)
    sweep = Sweep("Correcting the times of reports", Device)
    sweep.each(list(devices), lambda pk: redating.redate(pk, since, lead))
