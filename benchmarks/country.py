"""Building Belgium with the real `sbfweb build`, and with real Celery workers."""

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import mean
from threading import Event, Thread
from typing import NamedTuple

from nacl.bindings import crypto_scalarmult_ed25519_base_noclamp

from benchmarks import belgium
from benchmarks.harness import Row, at_least, at_most, cpu_seconds
from benchmarks.service import Service, stopped, wait_for

_SAMPLE = 1000
_BUILT = "from areas.filters.models import Build; print(Build.objects.get().seconds or '')"


class Cost(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float
    slots: int
    bytes: int


def rows() -> Iterator[Row]:
    tenth = _build("sealed-curve", 102)
    with _timing_multiplications() as samples:
        curve = _build("sealed-curve")
    bare = 4 * curve.slots * mean(samples)  # two entries a slot, two multiplications an entry
    name, sodium = "Belgium, `sealed-curve`", f"bare libsodium calls: {bare:.3g} s"
    paillier = _build("sealed-paillier")
    other = f"`sealed-paillier`: {paillier.bytes / 1e6:.0f} MB"
    yield Row(f"{name}, size", curve.bytes / 1e6, "MB", other, at_most(23))
    yield Row(f"{name}, build", curve.seconds, "s", f"{sodium} of CPU", at_most(30))
    yield Row(f"{name}, CPU", curve.cpu / bare, "times", sodium, at_most(1.5))
    small = f"a tenth of it: {tenth.megabytes:.0f} MB"
    yield Row(f"{name}, largest process", curve.megabytes, "MB", small, at_most(500))
    spent = f"{paillier.cpu:.0f} s of CPU; largest process {paillier.megabytes:.0f} MB"
    yield Row("Belgium, `sealed-paillier`, build", paillier.seconds, "s", spent, at_most(300))
    longer, base = curve.seconds / tenth.seconds, f"102 areas: {tenth.seconds:.3g} s"
    yield Row("Ten times the cells, build time", longer, "times", base, at_most(12))
    larger = curve.megabytes / tenth.megabytes
    yield Row("Ten times the cells, build memory", larger, "times", small, at_most(12))
    one, two = _with_workers(1), _with_workers(2)
    yield Row("Two workers against one", one / two, "times", f"one: {one:.3g} s", at_least(1.7))


def _build(suite: str, count: int = belgium.AREA_COUNT) -> Cost:
    with stopped() as service:
        belgium.load(service, "belgium", suite, count)
        start = time.monotonic()
        process = service.start("build", "belgium")
        _, failed, usage = os.wait4(process.pid, 0)  # which counts the helpers that it forked
        seconds = time.monotonic() - start
        status = json.loads(service.run("status", "belgium", "--json"))
    if failed or status["cells"] != 130 * count:
        raise RuntimeError("The build failed, or is not of the Belgium case.")
    cpu, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
    return Cost(seconds, cpu, megabytes, status["slots"], status["bytes"])


@contextmanager
def _timing_multiplications() -> Iterator[list[float]]:
    """CPU seconds of one, sampled all through the block: a shared machine's speed drifts."""
    scalars = [secrets.token_bytes(31) + b"\x01" for _ in range(_SAMPLE)]
    multiply, done, samples = crypto_scalarmult_ed25519_base_noclamp, Event(), list[float]()

    def sample() -> None:
        while not done.wait(0.5):
            samples.append(cpu_seconds(lambda: list(map(multiply, scalars))) / _SAMPLE)

    Thread(target=sample).start()
    try:
        yield samples
    finally:
        done.set()


def _with_workers(count: int) -> float:
    """From a build's start to its publication, for a fifth of Belgium under Paillier."""
    with stopped() as service, ExitStack() as workers:
        service.run("migrate")
        for number in range(count):
            worker = workers.enter_context(_worker(service, number))
            workers.callback(worker.terminate)
        belgium.load(service, "fifth", "sealed-paillier", belgium.AREA_COUNT // 5)
        published = service.folder / "data" / "files" / "filters"
        wait_for("the build", lambda: published.exists() or None)
        ask = ("shell", "--verbosity=0", "--command", _BUILT)
        return float(wait_for("its row", lambda: service.run(*ask).strip() or None))


def _worker(service: Service, number: int) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "celery", "--quiet", "--app=sbfweb", "worker"]
    command += ["--queues=builds", "--concurrency=1", f"--hostname={number}@bench"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=service.environment, stdout=quiet, stderr=quiet)
