"""A set's state, in figures and in a sentence."""

from dataclasses import dataclass

from areas.catalog.cells import Forecast, forecast, ground_of
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.filters.models import Build, Filter
from areas.filters.scheduling import UNFINISHED
from areas.filters.witness_status import standing_of
from protocol.errors import ProtocolError


@dataclass(frozen=True)
class Progress:
    state: str
    """building, failed, empty or ready; with a witness also waiting, refused or unsigned."""
    message: str
    version: int | None
    progress: float | None = None


def progress_of(area_set: AreaSet) -> Progress:
    current = area_set.filters.defer("secret").current()
    version = current.version if current else None
    serving = f" Filter {version} is serving." if current else ""
    standing, last = standing_of(area_set), area_set.builds.first()
    if standing and standing.withdrawal:
        serving = f" {standing.withdrawal}"
    if last is None or last.state in UNFINISHED:
        running = area_set.builds.filter(state=Build.State.RUNNING).first()
        doing = "Building a new filter." if running else "A build is waiting for a worker."
        return Progress("building", doing + serving, version, running.progress if running else 0)
    if last.state == Build.State.FAILED:
        return Progress("failed", f"The build failed: {last.error}{serving}", version)
    if standing and standing.state != "signed":
        return Progress(standing.state, standing.message, version)
    if current and not current.cell_count:
        return Progress("empty", "This set has no areas, so it matches nothing.", version)
    return Progress("ready", f"Filter {version} is up to date.", version)


def status_of(area_set: AreaSet) -> dict[str, object]:
    """`slots` and `bytes` are the current filter's; before the first, what it will have."""
    current, progress = area_set.filters.current(), progress_of(area_set)
    counted = _counted(area_set, current)
    expected = counted or forecast(area_set, 0)
    return {
        "name": area_set.name,
        "areas": area_set.areas.count(),
        "cells": counted and counted.cells,
        "cell_size": area_set.cell_size,
        "suite": area_set.suite,
        "version": current.version if current else None,
        "slots": current.header.size.slot_count if current else expected.slots,
        "bytes": current.header.filter_bytes if current else expected.bytes,
        "state": progress.state,
        "message": progress.message,
        "tiles": expected.tiles,
        "overlaps": area_set.overlaps,
    }


def _counted(area_set: AreaSet, current: Filter | None) -> Forecast | None:
    if current and current.revision == area_set.revision:
        return forecast(area_set, current.cell_count, current.tile_count)
    try:
        return ground_of(area_set).forecast
    except (Refusal, ProtocolError):
        return None  # the failed build's message says why
