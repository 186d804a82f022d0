from django.db.models import Min
from django.utils import timezone

from areas.common import sweeps
from areas.common.wakeups import task, wake
from areas.filters import building, cleanup, scheduling
from areas.filters.models import Build, Step

_SLICE_SECONDS = 60


@task
def build() -> None:
    # A task ends now and then, so that a worker can be stopped and other tasks get a turn.
    if building.Builder().work(_SLICE_SECONDS):
        return wake(scheduling.BUILD_TASK)
    queued = Build.objects.filter(state=Build.State.QUEUED, due_at__gt=timezone.now())
    if due_at := queued.aggregate(first=Min("due_at"))["first"]:
        wake(scheduling.BUILD_TASK, delay=(due_at - timezone.now()).total_seconds() + 0.01)
    return None


@task
def sweep() -> None:
    """Fires schedules, and picks up what a lost message or a dead worker left."""
    sweeps.parts(scheduling.request_scheduled_builds, scheduling.start_due_builds)
    if Step.waiting().exists():
        wake(scheduling.BUILD_TASK)


@task
def tidy() -> None:
    sweeps.parts(cleanup.forget_old_builds, cleanup.remove_orphans)
