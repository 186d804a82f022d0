"""When builds are queued, started and ended. Each change of state holds the set's lock."""

import logging
from datetime import datetime, timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from areas.catalog.models import AreaSet, lock_set
from areas.common.sweeps import Sweep
from areas.common.wakeups import wake
from areas.devices.models import witnessing_of
from areas.filters import cleanup
from areas.filters.models import Build, Filter, Step, VersionFloor

BUILD_TASK = "areas.filters.tasks.build"
QUIET = timedelta(seconds=0.5)
"""Edits this close together are one burst."""
LONGEST_BURST = timedelta(seconds=15)
RETRY = timedelta(minutes=1)
UNFINISHED = (Build.State.QUEUED, Build.State.RUNNING)
UNDER_WAY = (Build.State.RUNNING, Build.State.UNSIGNED)
_RENEWAL = 1 / 3
"""When this share of a statement's time has passed, a new filter is built for a new one."""

logger = logging.getLogger(__name__)


def on_change(area_set_id: int, **_: Any) -> None:
    request_build(area_set_id, Build.Cause.EDIT)


@transaction.atomic
def request_build(area_set_id: int, cause: Build.Cause) -> Build:
    lock_set(area_set_id)
    wait = QUIET if cause == Build.Cause.EDIT else timedelta()
    due_at = timezone.now() + wait
    build, created = Build.objects.get_or_create(
        area_set_id=area_set_id,
        state=Build.State.QUEUED,
        defaults={"cause": cause, "due_at": due_at},
    )
    if not created:
        build.due_at = min(due_at, build.requested_at + LONGEST_BURST)
        build.save(update_fields=["due_at"])
    if created or not wait:
        wake(BUILD_TASK, delay=wait.total_seconds())
    return build


def next_scheduled(area_set: AreaSet) -> datetime | None:
    """None while a build is queued, running or unsigned."""
    last = area_set.builds.first()
    if last is None:
        return timezone.now()
    if last.finished_at is None:
        return None
    interval = timedelta(seconds=area_set.rebuild_interval)
    when = last.finished_at + (min(RETRY, interval) if last.retry else interval)
    if not witnessing_of(area_set):
        return when
    if area_set.filters.unsigned() and not last.retry:
        return None
    current = area_set.filters.defer("secret").current()
    renewal = current.signed_for(_RENEWAL) if current else None
    return min(when, renewal) if renewal and renewal > last.finished_at else when


def request_scheduled_builds() -> None:
    def is_due(area_set: AreaSet | None) -> bool:
        when = next_scheduled(area_set) if area_set else None
        return when is not None and when <= timezone.now()

    def request_if_due(area_set: AreaSet) -> None:
        if is_due(area_set):
            with transaction.atomic():
                # Asked again under the lock, so that a schedule fires once however many ask.
                if is_due(lock_set(area_set.pk)):
                    request_build(area_set.pk, Build.Cause.SCHEDULE)

    sets = AreaSet.objects.select_related("witnessing")
    Sweep("Scheduling a build", AreaSet).each(sets, request_if_due)


def start_due_builds() -> None:
    due = Build.objects.filter(state=Build.State.QUEUED, due_at__lte=timezone.now())

    @transaction.atomic
    def start(area_set_id: int) -> None:
        lock_set(area_set_id)
        if queued := due.filter(area_set_id=area_set_id).first():
            _start(queued)

    Sweep("Starting a build", AreaSet).each(due.values_list("area_set_id", flat=True), start)


def _start(queued: Build) -> None:
    running = queued.area_set.builds.filter(state=Build.State.RUNNING).first()
    if running:
        if not (running.cancellable and _is_stale(running)):
            return
        finish(running, Build.State.CANCELLED)
    # A build that took another's place runs to its end, so steady editing still publishes.
    queued.cancellable = running is None
    queued.state, queued.started_at = Build.State.RUNNING, timezone.now()
    queued.save()
    Step.objects.create(build=queued, kind=Step.Kind.LAY_OUT)


def _is_stale(running: Build) -> bool:
    draft = Filter.objects.filter(build=running).first()
    return draft is None or draft.revision < running.area_set.revision


def await_statement(build: Build, draft: Filter) -> None:
    """Offers a whole filter to the witness, which signs a version once. Call it with the lock."""
    Build.objects.filter(pk=build.pk).update(state=Build.State.UNSIGNED)
    VersionFloor.raise_past(draft.area_set, draft.version)
    _clear_steps(build)


def publish(build: Build, draft: Filter) -> None:
    """Call it with the set's lock."""
    draft.published_at = timezone.now()
    previous = draft.area_set.filters.published().filter(replaced_at=None)
    previous.update(replaced_at=draft.published_at)
    draft.save(update_fields=["published_at"])
    finish(build, Build.State.PUBLISHED)
    logger.info("Published filter %d of set %d.", draft.version, draft.area_set_id)


@transaction.atomic
def start_afresh(area_set_id: int, cause: Build.Cause) -> None:
    """For when no filter that is being made could be published any more."""
    lock_set(area_set_id)
    for build in Build.objects.filter(area_set_id=area_set_id, state__in=UNDER_WAY):
        finish(build, Build.State.CANCELLED)
    request_build(area_set_id, cause)


@transaction.atomic
def finish(build: Build, state: Build.State, error: str = "", retry: bool = False) -> None:
    lock_set(build.area_set_id)
    under_way = Build.objects.filter(pk=build.pk, state__in=UNDER_WAY)
    if under_way.update(state=state, error=error, retry=retry, finished_at=timezone.now()):
        _clear_steps(build)
        drafts = Filter.objects.filter(build=build, published_at=None)
        if name := drafts.values_list("file", flat=True).first():
            transaction.on_commit(lambda: default_storage.delete(name), robust=True)
        drafts.delete()
        if error:
            logger.error("The build of set %d failed: %s", build.area_set_id, error)


def _clear_steps(build: Build) -> None:
    build.steps.all().delete()
    transaction.on_commit(lambda: cleanup.remove_folder(build.folder), robust=True)
