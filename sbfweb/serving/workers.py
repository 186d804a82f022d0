"""The process from which `sbfweb serve` forks its workers and its scheduler.

It loads the code once for all of them. It opens no connection and starts no thread, so each fork
begins as a new process would. The web server is started apart, since it gets no key secret.
"""

import gc
import multiprocessing
import os
import signal
import sys
import warnings
from multiprocessing.process import BaseProcess

import django
from celery.bin.celery import main as celery
from django.conf import settings

from areas.common import garbage_collection
from areas.common.errors import Refusal
from sbfweb.celery import app
from sbfweb.serving import processes
from sbfweb.serving.supervisor import STOP_SECONDS, Child, Supervisor

_WEBHOOK_THREADS = 12 if settings.SHARED_DATABASE else 32


class _Fork:
    """A forked process, with the methods of `Popen` that a supervisor uses."""

    def __init__(self, process: BaseProcess) -> None:
        process.start()
        assert process.pid
        self.pid, self.terminate, self._process = process.pid, process.terminate, process

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self, timeout: float | None = None) -> None:
        self._process.join(timeout)


class _Celery(Child):
    def start(self) -> None:
        self.process = _Fork(multiprocessing.get_context("fork").Process(target=self._run))

    def _run(self) -> None:
        for number in Supervisor.STOPS:
            signal.signal(number, signal.SIG_DFL)
        os.setpgid(0, 0)
        self.prepare()
        sys.argv = ["celery", "--quiet", "--app=sbfweb", *self.arguments]
        celery()


def _worker(queue: str, *options: str, niceness: int = 0) -> Child:
    arguments = [
        *("worker", f"--queues={queue}", f"--hostname={queue}@%h", *options),
        *("--without-gossip", "--without-mingle", "--without-heartbeat"),
    ]
    return _Celery(f"worker for {queue}", arguments, niceness=niceness, title=queue)


def main() -> None:
    with garbage_collection.paused():
        django.setup()
        app.loader.import_default_modules()
    gc.freeze()  # or the collector would make each fork copy what they share
    warnings.filterwarnings("ignore", "You're running the worker with superuser")
    children = [
        _worker("reports", f"--concurrency={processes.CORES}"),
        _worker("builds", f"--concurrency={processes.CORES}", niceness=10),
        _worker("jobs", "--concurrency=2", "--max-memory-per-child=400000", niceness=5),
        _worker("webhooks", "--pool=threads", f"--concurrency={_WEBHOOK_THREADS}"),
        _Celery("scheduler", ["beat"], title="scheduler"),
    ]
    try:
        # It must have ended its own children before its supervisor loses patience.
        with Supervisor(STOP_SECONDS - 1) as supervisor:
            supervisor.start(children)
            while supervisor.tend():
                pass
    except Refusal as refusal:
        sys.exit(str(refusal))


if __name__ == "__main__":
    main()
