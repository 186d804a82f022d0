"""Sharing one kind of work among the sets, so that none can starve the others."""

import threading
from collections.abc import Callable, Mapping
from time import monotonic
from typing import Generic, NamedTuple, TypeVar

_FIRST_REST, _LONGEST_REST = 2.0, 60.0
Job = TypeVar("Job")


class _Turn(NamedTuple):
    job: object
    ended: float
    rest: float


class Turns(Generic[Job]):
    """The set that has waited longest goes first, and has one thread at a time.

    A job that is still due after its turn, whether it failed or the provider took no notice,
    rests twice as long each time.
    """

    def __init__(
        self, due: Callable[[], Mapping[int, Job]], work: Callable[[int, Job], None]
    ) -> None:
        self._due, self._work, self._lock = due, work, threading.Lock()
        self._busy: set[int] = set()
        self._last: dict[int, _Turn] = {}

    def run(self) -> None:
        """Gives one set its turn, if any is ready."""
        with self._lock:
            due = self._due()
            # One that has had no turn yet joins the end of the line.
            self._last = {i: self._last.get(i) or _Turn(None, monotonic(), 0) for i in due}
            ready = [i for i in due if i not in self._busy and not self._rests(i, due[i])]
            if not ready:
                return
            set_id = min(ready, key=lambda i: self._last[i].ended)
            job, last = due[set_id], self._last[set_id]
            self._busy.add(set_id)
        try:
            self._work(set_id, job)
        finally:
            rest = min(2 * last.rest, _LONGEST_REST) if last.job == job else _FIRST_REST
            with self._lock:
                self._last[set_id] = _Turn(job, monotonic(), rest)
                self._busy.remove(set_id)

    def _rests(self, set_id: int, job: Job) -> bool:
        last = self._last[set_id]
        return last.job == job and monotonic() < last.ended + last.rest
