"""A worker's loop over build steps. Any number of workers, on any hosts, may run it at once."""

import math
import time
from collections.abc import Callable

from areas.common.attempts import Lost, reason_for
from areas.common.errors import Refusal
from areas.filters import cleanup, scheduling, steps, vault
from areas.filters.models import Build, Step
from protocol.errors import ProtocolError


class Builder:
    def __init__(self, area_set_id: int | None = None) -> None:
        self._scope = {"build__area_set_id": area_set_id} if area_set_id else {}
        self._encryptor: tuple[object, Callable[[bytes, int], bytes]] | None = None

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
        free = Step.waiting().filter(**self._scope).select_related("build")
        while step := free.order_by("kind", "build__chunks", "pk").first():
            if step.claim():
                return step
        return None

    def run(self, step: Step) -> None:
        if error := step.attempt(lambda: self._run(step)):
            # A step that is no longer held may have failed because its files were removed.
            if not isinstance(error, Lost) and step.held().exists():
                _fail(step.build, error)
            _clear_if_ended(step.build)

    def _run(self, step: Step) -> None:
        if step.kind == Step.Kind.LAY_OUT:
            vault.check()
            steps.lay_out(step)
        elif step.kind == Step.Kind.ENCRYPT:
            steps.encrypt(step, self._encryptor_for(step.build))
        else:
            steps.publish(step)

    def _encryptor_for(self, build: Build) -> Callable[[bytes, int], bytes]:
        # A restored database may use an id again, and a key must never encrypt two tables.
        identity = build.pk, build.started_at
        if self._encryptor is None or self._encryptor[0] != identity:
            self._encryptor = None  # lets go of the old tables before making new ones
            self._encryptor = identity, steps.encryptor_for(build)
        return self._encryptor[1]


def _clear_if_ended(build: Build) -> None:
    """A step may have stored files after its build's folder was removed."""
    if not Build.objects.filter(pk=build.pk, state=Build.State.RUNNING).exists():
        cleanup.remove_folder(build.folder)


def _fail(build: Build, error: Exception) -> None:
    reason = f"{error.strerror or error}." if isinstance(error, OSError) else reason_for(error)
    lasting = isinstance(error, Refusal | ProtocolError) and not isinstance(
        error, vault.KeySecretError
    )
    scheduling.finish(build, Build.State.FAILED, reason, retry=not lasting)
