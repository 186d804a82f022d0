"""Starts child processes, restarts those that die, and leaves none behind."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from types import TracebackType
from typing import Protocol, Self

from areas.common.errors import Refusal

_MOST_DEATHS_A_MINUTE = 4
STOP_SECONDS = 5
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15

logger = logging.getLogger(__name__)


class Process(Protocol):
    pid: int

    def poll(self) -> int | None: ...
    def wait(self, timeout: float | None = None) -> object: ...
    def terminate(self) -> None: ...


@dataclass
class Child:
    name: str
    arguments: list[str]
    """Of the Python interpreter."""
    environment: dict[str, str] = field(default_factory=dict)
    descriptors: tuple[int, ...] = ()
    niceness: int = 0
    chatty: bool = False
    """Its standard output is dropped. Logs and errors go to the other stream."""
    supervises: bool = False
    """It restarts children of its own, so when it exits with a failure it has given up."""
    title: str = ""
    """What `ps` and `top` call a fork on Linux, since it has its parent's command line."""
    deaths: list[float] = field(default_factory=list)
    process: Process = field(init=False)

    def start(self) -> None:
        self.process = subprocess.Popen(
            # -P: a folder named `areas` or `protocol` where the user stands must not be imported.
            [sys.executable, "-P", *self.arguments],
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL if self.chatty else None,
            pass_fds=self.descriptors,
            process_group=0,
            preexec_fn=self.prepare,
        )

    def signal_group(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, number)

    def prepare(self) -> None:
        os.nice(self.niceness)
        if sys.platform == "linux":  # so that the child stops even if this process is killed
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
            ctypes.CDLL(None).prctl(_PR_SET_NAME, self.title.encode())


class Supervisor:
    STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def __init__(self, stop_seconds: float = STOP_SECONDS) -> None:
        self._stop_seconds = stop_seconds
        self._children: list[Child] = []
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        for number in self.STOPS:
            signal.signal(number, lambda *_: self._stopping.set())
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for child in self._children:
            child.process.terminate()
        deadline = time.monotonic() + self._stop_seconds
        for child in self._children:
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(max(deadline - time.monotonic(), 0))
            child.signal_group(signal.SIGKILL)
            child.process.wait()

    def start(self, children: Iterable[Child]) -> None:
        for child in children:
            child.start()
            self._children.append(child)

    def tend(self) -> bool:
        """Waits a moment and restarts the dead. False once it is time to stop."""
        time.sleep(0.1)
        for child in self._children:
            if child.process.poll() is not None and not self._stopping.is_set():
                self._restart(child)
        return not self._stopping.is_set()

    def _restart(self, child: Child) -> None:
        child.signal_group(signal.SIGKILL)
        now, status = time.monotonic(), child.process.poll() or 0
        child.deaths = [death for death in child.deaths if death > now - 60] + [now]
        if child.supervises and status > 0:
            raise Refusal("The workers cannot go on; their messages are above.")
        if len(child.deaths) > _MOST_DEATHS_A_MINUTE:
            raise Refusal(f"The {child.name} keeps stopping; its messages are above.")
        logger.warning("The %s stopped (%d); restarting it.", child.name, status)
        child.start()
