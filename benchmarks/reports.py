"""Batches of reports from HTTP to stored hits, on a real `sbfweb serve`."""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fleet import drive
from benchmarks.harness import Row, at_least, at_most
from benchmarks.service import Service, running


def rows() -> Iterator[Row]:
    with running() as service:
        yield from _ten_times(service)
        paillier = drive(service, "sealed-paillier", {"batches": (30, 100)})
        curve = drive(service, "sealed-curve", {"batches": (100, 100)})
    for suite, found, share in (("sealed-paillier", paillier, 0.6), ("sealed-curve", curve, 0.15)):
        rate, bare = found["batches"], found["bare"]
        baseline = f"{rate:,.0f} a second; bare decryption on one core: {bare:,.0f}"
        yield Row(f"Batched reports, `{suite}`", rate / bare, "times", baseline, at_least(share))


def _ten_times(service: Service) -> Iterator[Row]:
    few = 2000 / drive(service, "sealed-curve", {"run": (20, 100)}, "few")["run"]
    before = _largest_process(service.pid)
    many = 20_000 / drive(service, "sealed-curve", {"run": (200, 100)}, "many")["run"]
    grown = _largest_process(service.pid) / before
    yield Row(
        "Ten times the reports, time", many / few, "times", f"2,000: {few:.2g} s", at_most(12)
    )
    yield Row("Ten times the reports, memory", grown, "times", f"{before:.0f} MB", at_most(12))


def _largest_process(pid: int) -> float:
    """The highest peak, in MB, of the process and its descendants."""
    folder = Path(f"/proc/{pid}")
    own = int(re.findall(r"VmHWM:\s*(\d+)", (folder / "status").read_text())[0]) * 1024 / 1e6
    children = (folder / "task" / str(pid) / "children").read_text().split()
    return max([own, *(_largest_process(int(child)) for child in children)])
