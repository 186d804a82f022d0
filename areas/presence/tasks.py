from areas.common import sweeps
from areas.common.wakeups import task, wake
from areas.presence import (
    decryption,
    erasing,
    intake,
    misses,
    outages,
    silences,
    tallies,
    visit_updates,
)

_SLICE_SECONDS = 5
_TIDY_SECONDS = 270
"""Less than the time between two rounds, so that they do not pile up."""


@task
def read_reports() -> None:
    if decryption.read_pending(_SLICE_SECONDS):
        wake(intake.READ_TASK)


@task
def destroy_keys() -> None:
    erasing.destroy_expired_keys()


@task
def end_visits() -> None:
    outages.allow_for_outage()
    visit_updates.end_due_visits()


@task
def raise_alerts() -> None:
    outages.allow_for_outage()
    sweeps.parts(silences.note_silences, misses.judge_due, misses.retract_disproved)


@task
def tidy() -> None:
    def enforce_retention() -> None:
        erasing.enforce_retention(_TIDY_SECONDS)

    sweeps.parts(sweeps.forget_stale, enforce_retention, tallies.prune)
