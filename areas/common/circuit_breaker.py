"""Sparing a process's threads a peer that has stopped answering.

Timeouts alone are not enough: with every thread waiting one out, requests queue without end.
"""

import threading
from time import monotonic


class Breaker:
    """After a failure all callers are turned away, but for one trial every `rest` seconds."""

    def __init__(self, rest: float) -> None:
        self._rest, self._lock = rest, threading.Lock()
        self._next_trial: float | None = None

    def admits(self) -> bool:
        with self._lock:
            if self._next_trial is None:
                return True
            if is_due := monotonic() >= self._next_trial:
                self._next_trial = monotonic() + self._rest
            return is_due

    def note(self, answered: bool) -> None:
        with self._lock:
            self._next_trial = None if answered else monotonic() + self._rest
