from areas.common import sweeps
from areas.common.wakeups import task, wake
from areas.imports import import_jobs
from areas.imports.models import Import


@task
def run(import_id: int) -> None:
    import_jobs.run(import_id)


@task
def sweep() -> None:
    """Picks up what a lost message or a dead worker left."""
    for import_id in Import.waiting().values_list("pk", flat=True):
        wake(import_jobs.RUN_TASK, import_id)


@task
def tidy() -> None:
    sweeps.parts(import_jobs.forget_old)
