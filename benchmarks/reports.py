"""Reports from HTTP to stored hits, on a real `sbfweb serve`, embedded and scaled out."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import backends, belgium, fleet
from benchmarks.harness import Row, at_least, at_most
from benchmarks.service import Service, running

_SINGLES = {"singles": (fleet.DEVICES, 1), "steady": (fleet.DEVICES, 1, fleet.STEADY_RATE)}


def rows() -> Iterator[Row]:
    with running() as service:
        yield from _ten_times(service)
        paillier = _drive(service, "sealed-paillier", {"batches": (30, 100), **_SINGLES})
        curve = _drive(service, "sealed-curve", {"batches": (100, 100), **_SINGLES})
    for suite, found, share in (("sealed-paillier", paillier, 60), ("sealed-curve", curve, 15)):
        rate, bare = found["batches"]["rate"], found["bare"]
        baseline = f"{rate:,.0f} a second; bare decryption on one core: {bare:,.0f}"
        yield Row(f"Batched reports, `{suite}`", 100 * rate / bare, "%", baseline, at_least(share))
        yield from _singles(f"`{suite}`, embedded", found)
    with backends.throwaway() as settings, running(**settings) as service:
        for suite in ("sealed-paillier", "sealed-curve"):
            yield from _singles(f"`{suite}`, scaled out", _drive(service, suite, _SINGLES))


def _singles(case: str, found: dict[str, Any]) -> Iterator[Row]:
    bare = f"bare decryption on one core: {found['bare']:,.0f}"
    yield Row(f"Single reports, {case}", found["singles"]["rate"], "a second", bare)
    flat_out = f"at the full rate: {found['singles']['p99']:.2g} s"
    yield Row(f"Upload to hit, 99th percentile, {case}", found["steady"]["p99"], "s", flat_out)


def _ten_times(service: Service) -> Iterator[Row]:
    few = _drive(service, "sealed-curve", {"run": (20, 100)}, "few")["run"]["seconds"]
    before = _largest_process(service.pid)
    many = _drive(service, "sealed-curve", {"run": (200, 100)}, "many")["run"]["seconds"]
    grown = _largest_process(service.pid) / before
    yield Row(
        "Ten times the reports, time", many / few, "times", f"2,000: {few:.2g} s", at_most(12)
    )
    yield Row("Ten times the reports, memory", grown, "times", f"{before:.0f} MB", at_most(12))


def _drive(service: Service, suite: str, plan: dict[str, tuple[int, ...]], name: str = "") -> Any:
    """`plan` gives each run's uploads, reports in an upload and, if paced, uploads a second."""
    belgium.load(service, name or suite, suite, fleet.AREAS)
    command = [sys.executable, "-m", "benchmarks.fleet", service.url, name or suite]
    environment = service.environment | {"DJANGO_SETTINGS_MODULE": "sbfweb.settings"}
    return json.loads(subprocess.check_output([*command, json.dumps(plan)], env=environment))


def _largest_process(pid: int) -> float:
    """The highest peak, in MB, of the process and its descendants."""
    folder = Path(f"/proc/{pid}")
    own = int(re.findall(r"VmHWM:\s*(\d+)", (folder / "status").read_text())[0]) * 1024 / 1e6
    children = (folder / "task" / str(pid) / "children").read_text().split()
    return max([own, *(_largest_process(int(child)) for child in children)])
