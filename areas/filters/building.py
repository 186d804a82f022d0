"""A worker's loop over build steps. Any number of workers, on any hosts, may run it at once."""

import logging
import math
import time
from collections.abc import Callable

from django.db import InterfaceError, OperationalError
from django.db.models import F, QuerySet

from areas.common.errors import Refusal
from areas.common.leases import lease_end, renewing, unleased
from areas.filters import cleaning, scheduling, steps, vault
from areas.filters.models import Build, Step
from protocol.errors import ProtocolError

MOST_ATTEMPTS = 4

logger = logging.getLogger(__name__)


def free_steps() -> QuerySet[Step]:
    return Step.objects.filter(unleased(), done=False)


class Builder:
    def __init__(self, area_set_id: int | None = None) -> None:
        self._scope = {"build__area_set_id": area_set_id} if area_set_id else {}
        self._encryptor: tuple[int, Callable[[bytes], bytes]] | None = None

    def work(self, seconds: float = math.inf) -> bool:
        """Does steps until none is free. Returns True if its time ran out first."""
        deadline = time.monotonic() + seconds
        while self.do_step():
            if time.monotonic() > deadline:
                return True
        return False

    def do_step(self) -> bool:
        scheduling.start_due_builds()
        if step := self.claim():
            self.run(step)
        return step is not None

    def claim(self) -> Step | None:
        # Small builds first: an edit to a city need not wait for a country.
        free = free_steps().filter(**self._scope).select_related("build")
        while step := free.order_by("kind", "build__chunks", "pk").first():
            mine = steps.held(step).filter(unleased())
            if mine.update(attempts=F("attempts") + 1, leased_until=lease_end()):
                step.attempts += 1
                return step
        return None

    def run(self, step: Step) -> None:
        try:
            with renewing(steps.held(step)):
                self._run(step)
        except steps.StepLost:
            _clear_if_ended(step.build)
        except KeyboardInterrupt:
            # No death, so it neither counts as one nor makes the next worker wait.
            steps.held(step).update(attempts=F("attempts") - 1, leased_until=None)
            raise
        except (OperationalError, InterfaceError):
            raise  # the database is away; the step is free again when its lease ends
        except Exception as error:
            if steps.held(step).exists():  # if not, its files may have been removed under it
                _fail(step.build, error)
            _clear_if_ended(step.build)

    def _run(self, step: Step) -> None:
        if step.attempts > MOST_ATTEMPTS:
            raise OSError(f"{MOST_ATTEMPTS} workers died at one step, perhaps for lack of memory")
        if step.kind == Step.Kind.LAY_OUT:
            vault.check()
            steps.lay_out(step)
        elif step.kind == Step.Kind.ENCRYPT:
            steps.encrypt(step, self._encryptor_for(step.build))
        else:
            steps.publish(step)

    def _encryptor_for(self, build: Build) -> Callable[[bytes], bytes]:
        if self._encryptor is None or self._encryptor[0] != build.pk:
            self._encryptor = None  # lets go of the old tables before making new ones
            self._encryptor = build.pk, steps.encryptor_for(build)
        return self._encryptor[1]


def _clear_if_ended(build: Build) -> None:
    """A step may have stored files after its build's folder was removed."""
    if not Build.objects.filter(pk=build.pk, state=Build.State.RUNNING).exists():
        cleaning.remove_folder(build.folder)


def _fail(build: Build, error: Exception) -> None:
    if isinstance(error, Refusal | ProtocolError):
        reason, retry = str(error), isinstance(error, vault.KeySecretError)
    elif isinstance(error, OSError):
        reason, retry = f"{error.strerror or error}.", True
    else:
        logger.exception("A build step broke.")
        reason, retry = f"An unexpected {type(error).__name__}; see the worker's log.", True
    scheduling.finish(build, Build.State.FAILED, reason, retry)
