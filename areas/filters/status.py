"""A set's state, in figures and in a sentence."""

from dataclasses import dataclass

from areas.catalog.cells import cells_by_area, forecast
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.filters.models import Build
from areas.filters.scheduling import UNFINISHED
from protocol.errors import ProtocolError


@dataclass(frozen=True)
class Progress:
    state: str
    """building, failed, empty or ready."""
    message: str
    version: int | None
    progress: float | None = None


def progress_of(area_set: AreaSet) -> Progress:
    current = area_set.filters.defer("secret").current()
    version = current.version if current else None
    serving = f" Filter {version} is serving." if current else ""
    last = area_set.builds.first()
    if last is None or last.state in UNFINISHED:
        running = area_set.builds.filter(state=Build.State.RUNNING).first()
        doing = "Building a new filter." if running else "A build is waiting for a worker."
        return Progress("building", doing + serving, version, running.progress if running else 0)
    if last.state == Build.State.FAILED:
        return Progress("failed", f"The build failed: {last.error}{serving}", version)
    if current and not current.cell_count:
        return Progress("empty", "This set has no areas, so it matches nothing.", version)
    return Progress("ready", f"Filter {version} is up to date.", version)


def status_of(area_set: AreaSet) -> dict[str, object]:
    """`slots` and `bytes` are the current filter's; before the first, what it will have."""
    current, progress = area_set.filters.current(), progress_of(area_set)
    up_to_date = current and current.revision == area_set.revision
    cells = current.cell_count if current and up_to_date else _count_cells(area_set)
    expected = forecast(area_set, cells or 0)
    return {
        "name": area_set.name,
        "areas": area_set.areas.count(),
        "cells": cells,
        "cell_size": area_set.cell_size,
        "suite": area_set.suite,
        "version": current.version if current else None,
        "slots": current.header.size.slot_count if current else expected.slots,
        "bytes": current.header.filter_bytes if current else expected.bytes,
        "state": progress.state,
        "message": progress.message,
    }


def _count_cells(area_set: AreaSet) -> int | None:
    try:
        return sum(map(len, cells_by_area(area_set).values()))
    except (Refusal, ProtocolError):
        return None  # the failed build's message says why
