"""What the device SDK costs to load and to report, beside release 0.1.0, and without gmpy2."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import belgium, brussels
from benchmarks.harness import Row, Target, at_most
from benchmarks.relay import running_relay
from benchmarks.service import running
from protocol.core.provider import build
from protocol.core.suites import CLASSIC_PAILLIER, SEALED_PAILLIER

_ROOT = Path(__file__).parents[1]
_RELEASE = "dde394b"
_RUNS = 11

_LOADING = """
import sys, time

# httpx loads these where it finds them, and only our development tools bring them.
sys.modules.update(pygments=None, rich=None)

def cost():
    with open("/proc/self/status") as status:
        [peak] = [int(line.split()[1]) for line in status if line.startswith("VmHWM")]
    return 1000 * time.process_time(), peak * 1024 / 1e6

start = cost()
import protocol.client
imported = cost()
protocol.client.http.new_client(None)
print(*(end[i] - start[i] for end in (imported, cost()) for i in (0, 1)))
"""
_LOADING_FIGURES = (
    ("Importing `protocol.client`, CPU time", "ms", at_most(0.5)),
    ("Importing `protocol.client`, memory", "MB", at_most(0.5)),
    ("Importing it and making its HTTP client, CPU time", "ms", None),
    ("Importing it and making its HTTP client, memory", "MB", None),
)

_REPORTING = """
import datetime, os, statistics, sys, timeit, time

sys.modules.update(dict.fromkeys(sys.argv[1:]))
from protocol.core.answering import EncryptedFilter

encrypted = EncryptedFilter.parse(sys.stdin.buffer.read())
report = lambda: encrypted.report(os.urandom(32), 50.85, 4.35, datetime.datetime.now(datetime.UTC))
print(1000 * statistics.median(timeit.repeat(report, timer=time.process_time, repeat=5, number=1)))
"""

_OWN_COST = """
import os, statistics, sys, time
from protocol.client import Device
from protocol.core.answering import EncryptedFilter

folder, link, lat, lon = sys.argv[1:]
arithmetic, in_arithmetic = EncryptedFilter.report, [0, 0]

def clocks():
    return time.process_time() - in_arithmetic[0], time.perf_counter() - in_arithmetic[1]

def timed(work, *arguments, **options):
    start, result = clocks(), work(*arguments, **options)
    return result, [end - begin for end, begin in zip(clocks(), start)]

def uncounted(*arguments):
    report, seconds = timed(arithmetic, *arguments)
    in_arithmetic[:] = map(sum, zip(in_arithmetic, seconds))
    return report

EncryptedFilter.report = uncounted
with Device(folder) if os.path.exists(folder) else Device.enrol(link, folder) as device:
    device.report(float(lat), float(lon), wait=120)
    runs = [timed(device.report, float(lat), float(lon)) for _ in range(15)]
if not all(result.sent for result, _ in runs):
    sys.exit(f"A report was not sent: {runs}")
print(*(1000 * statistics.median(seconds[clock] for _, seconds in runs) for clock in (0, 1)))
"""
_ROUTES = {"directly": (), "behind a relay": ("--relay", "Relay")}
_TURNS = 5


def rows() -> Iterator[Row]:
    with _copies() as copies:
        yield from _loading(copies)
        yield from _own_cost(copies)
    for suite in (SEALED_PAILLIER, CLASSIC_PAILLIER):
        data = build(suite, brussels.GRID, brussels.areas()).data
        [plain] = _python(_ROOT, "-c", _REPORTING, "gmpy2", given=data)
        [fast] = _python(_ROOT, "-c", _REPORTING, given=data)
        yield Row(f"One report without gmpy2, `{suite.name}`", plain, "ms", f"with: {fast:.0f} ms")


@contextmanager
def _copies() -> Iterator[tuple[Path, Path]]:
    """Folders that hold today's `protocol` and the release's."""
    with tempfile.TemporaryDirectory() as folder:
        new, old, archive = (Path(folder, name) for name in ("new", "old", "old.tar"))
        shutil.copytree(_ROOT / "protocol", new / "protocol")
        subprocess.run(
            ["git", "archive", "-o", archive, _RELEASE, "protocol"], cwd=_ROOT, check=True
        )
        shutil.unpack_archive(archive, old)
        _python(_ROOT, "-m", "compileall", "-qf", folder)  # as pip does
        yield new, old


def _own_cost(copies: tuple[Path, Path]) -> Iterator[Row]:
    position = [str(degrees) for degrees in belgium.INSIDE[0]]
    with running() as service, running_relay(service):
        belgium.load(service, "Set", "sealed-curve", 4)
        for route, options in _ROUTES.items():
            devices = {}
            for copy in copies:
                name = f"{copy.name} {route}"
                link = service.run("add_device", "Set", name, *options).strip()
                devices[copy] = [_OWN_COST, str(service.folder / name), link, *position]
            runs = [[_python(copy, "-c", *devices[copy]) for copy in copies] for _ in range(_TURNS)]
            for index, (clock, target) in enumerate((("CPU", at_most(0.5)), ("wall", None))):
                figure = f"A report beyond its arithmetic, {route}, {clock} time"
                yield _compared(figure, runs, index, "ms", target)


def _loading(copies: tuple[Path, Path]) -> Iterator[Row]:
    runs = [[_python(copy, "-c", _LOADING) for copy in copies] for _ in range(_RUNS)]
    for index, (figure, unit, target) in enumerate(_LOADING_FIGURES):
        yield _compared(figure, runs, index, unit, target)


def _compared(
    figure: str, runs: list[list[list[float]]], index: int, unit: str, target: Target | None
) -> Row:
    """Each run holds today's numbers and then the release's; `index` picks one of them."""
    now, then = (statistics.median(run[side][index] for run in runs) for side in (0, 1))
    baseline = f"0.1.0: {then:.3g} {unit}, against {now:.3g} {unit}"
    return Row(figure, now / then, "times", baseline, target)


def _python(folder: Path, *arguments: str, given: bytes = b"") -> list[float]:
    """The numbers that a new process prints. It imports `protocol` from the folder."""
    printed = subprocess.check_output([sys.executable, *arguments], cwd=folder, input=given)
    return [float(word) for word in printed.split()]
