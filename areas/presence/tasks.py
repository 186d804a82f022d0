from areas.common.waking import task, wake
from areas.presence import intake, reading, tallies

_SLICE_SECONDS = 5


@task
def read_reports() -> None:
    if reading.read_pending(_SLICE_SECONDS):
        wake(intake.READ_TASK)


@task
def tidy() -> None:
    tallies.prune()
