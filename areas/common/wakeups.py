"""Waking workers. A message carries no state, and a sweep makes up for a lost one.

Only one thread of a process talks to the broker, so a broker that hangs holds up nobody else.
"""

import atexit
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.utils.module_loading import import_string

_MOST_WAITING = 1_000
_SECONDS_AT_EXIT = 3
_SECONDS_BETWEEN_WARNINGS = 60

logger = logging.getLogger(__name__)


def celery_app() -> Any:
    """Loaded on first use, since most commands wake nobody."""
    return import_string(settings.TASK_APP)


def task(function: Callable[..., None]) -> Any:
    return celery_app().task(function)


def wake(task_name: str, *arguments: int, delay: float = 0) -> None:
    """Has the task sent once the current transaction commits, and does not wait for that."""
    transaction.on_commit(lambda: _sender.add(_Call(task_name, arguments, delay)))


@atexit.register
def flush(seconds: float = _SECONDS_AT_EXIT) -> None:
    """Gives the waiting messages a moment to leave, as a command must before it ends."""
    _sender.wait(seconds)


class _Call(NamedTuple):
    task_name: str
    arguments: tuple[int, ...]
    delay: float


class _Sender:
    def __init__(self) -> None:
        self._waiting: deque[_Call] = deque(maxlen=_MOST_WAITING)
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._is_sending, self._next_warning = False, 0.0

    def add(self, call: _Call) -> None:
        with self._changed:
            self._waiting.append(call)
            self._changed.notify_all()
            if self._thread is None:
                self._thread = threading.Thread(
                    target=self._run, args=[celery_app()], name="wakeups", daemon=True
                )
                self._thread.start()

    def wait(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._waiting or self._is_sending), seconds)

    def _run(self, app: Any) -> None:
        while True:
            call = self._next()
            try:
                app.send_task(call.task_name, call.arguments, countdown=call.delay or None)
            except Exception as error:  # each transport has its own; the work is stored regardless
                self._give_up(error)

    def _next(self) -> _Call:
        with self._changed:
            self._is_sending = False
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting)
            self._is_sending = True
            return self._waiting.popleft()

    def _give_up(self, error: Exception) -> None:
        """On the others too: each would wait as long, and the sweeps are sooner."""
        with self._changed:
            self._waiting.clear()
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            logger.warning("The broker is out of reach (%s).", type(error).__name__)


def _start_afresh() -> None:
    """A forked child has its parent's locks, but not its thread."""
    global _sender
    _sender = _Sender()


_sender = _Sender()
os.register_at_fork(after_in_child=_start_afresh)
