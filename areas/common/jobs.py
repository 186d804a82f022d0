"""Long work that one worker does on request, with its progress in a row.

An outcome counts only if its worker still holds the row. So a task may run twice, and deleting
the row stops the job.
"""

import logging
from collections.abc import Callable
from typing import Any, Self, TypeVar

from django.db import InterfaceError, OperationalError, models
from django.db.models import F, QuerySet
from django.utils import timezone

from areas.common.errors import Refusal
from areas.common.leases import lease_end, renewing, unleased
from protocol.errors import ProtocolError

MOST_ATTEMPTS = 3

logger = logging.getLogger(__name__)


class _Lost(Exception):
    """The job was deleted, or another worker took it over."""


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    requested_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(default=0)
    leased_until = models.DateTimeField(null=True)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True, default="")

    IF_TOO_BIG: str
    """What to try when workers keep dying at it."""

    class Meta:
        abstract = True

    @classmethod
    def waiting(cls) -> QuerySet[Self]:
        return cls._default_manager.filter(unleased(), finished_at=None)

    def note(self, **values: Any) -> None:
        """Stores progress, or stops the work if this worker has lost the job."""
        if not self._held().update(**values):
            raise _Lost

    def succeed(self, **values: Any) -> None:
        self.note(state=self.State.DONE, finished_at=timezone.now(), progress=1, **values)

    def _held(self) -> QuerySet[Self]:
        rows = type(self)._default_manager
        return rows.filter(pk=self.pk, attempts=self.attempts, finished_at=None)


AnyJob = TypeVar("AnyJob", bound=Job)


def run(kind: type[AnyJob], job_id: int, work: Callable[[AnyJob], None]) -> None:
    """`work` ends by calling the job's `succeed`, or raises."""
    if not (job := _claim(kind, job_id)):
        return
    try:
        if job.attempts > MOST_ATTEMPTS:
            died = f"{MOST_ATTEMPTS} workers died at it, perhaps for lack of memory"
            raise Refusal(f"{died}; {job.IF_TOO_BIG}.")
        with renewing(job._held()):
            work(job)
    except _Lost:
        return
    except (OperationalError, InterfaceError):
        raise  # the database is away; the job is free again when its lease ends
    except Exception as error:
        job._held().update(state=Job.State.FAILED, finished_at=timezone.now(), error=_reason(error))


def _claim(kind: type[AnyJob], job_id: int) -> AnyJob | None:
    if not (job := kind.waiting().filter(pk=job_id).first()):
        return None
    mine = kind.waiting().filter(pk=job_id, attempts=job.attempts)
    job.attempts += 1
    won = mine.update(state=Job.State.RUNNING, attempts=F("attempts") + 1, leased_until=lease_end())
    return job if won else None


def _reason(error: Exception) -> str:
    if isinstance(error, Refusal | ProtocolError):
        return str(error)
    logger.exception("A job broke.")
    return f"An unexpected {type(error).__name__}; see the worker's log."
