"""Auditing a set as it stands. Needs no private key and no published filter, and stores nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from areas.catalog.cells import Answers, Piece, ground_of
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from protocol.audit import findings, regions
from protocol.audit.findings import Findings
from protocol.core.cells import Cells
from protocol.core.encoding import new_salt
from protocol.core.layouts import MOST_HASHES
from protocol.core.layouts.classic import ClassicLayout

MOST_SLOTS = 2**26


@dataclass(frozen=True)
class Choices:
    """What to try in place of the set's own m and k, and of the region around its areas."""

    slot_count: int | None = None
    hash_count: int | None = None
    region: Sequence[float] | None = None


def is_classic(area_set: AreaSet) -> bool:
    return isinstance(area_set.protocol_suite.layout, ClassicLayout)


def check(area_set: AreaSet, choices: Choices) -> None:
    """Raises what can be known at once, before any area is turned into cells."""
    limits = ("slots", choices.slot_count, MOST_SLOTS), ("hashes", choices.hash_count, MOST_HASHES)
    for name, count, most in limits:
        if count is not None and not is_classic(area_set):
            raise Refusal(f"A sealed set has no choice of {name}; audit it without that option.")
        if count is not None and not 1 <= count <= most:
            raise Refusal(f"The number of {name} must lie between 1 and {most:,}.")
    if choices.region and is_classic(area_set):
        regions.Box.between(area_set.grid, *choices.region)
    if not area_set.areas.exists():
        raise _no_areas()


def audit(
    area_set: AreaSet, choices: Choices, progress: Callable[[float], None] = lambda share: None
) -> Findings:
    check(area_set, choices)
    ground = ground_of(area_set)
    if not ground.forecast.cells:
        raise _no_areas()
    about = {"suite": area_set.suite, "revision": area_set.revision}
    if not is_classic(area_set):
        return about | of_sealed(ground.answers(), ground.forecast.tiles)
    names = [area.name for area in sorted(ground.areas, key=lambda area: area.priority)]
    return about | _classic(area_set, choices, names, list(ground.members().values()), progress)


def of_sealed(answers: Answers, tiles: int | None) -> Findings:
    pieces = answers.pieces
    wholes = sorted(answers.wholes(), key=lambda whole: whole.areas[0].priority)
    overlaps = sorted((p for p in pieces if len(p.areas) > 1), key=lambda piece: piece.cells)
    return findings.of_sealed([piece.cells for piece in pieces]) | {
        "areas": [
            {"name": w.areas[0].name, "cells": w.cells, "square_metres": round(w.square_metres)}
            for w in wholes
        ],
        "overlaps": [_described(piece) for piece in overlaps],
        "slivers": [_described(piece) for piece in answers.slivers()],
        "tiles": tiles,
    }


def _described(piece: Piece) -> Findings:
    return {
        "names": sorted(area.name for area in piece.areas),
        "cells": piece.cells,
        "square_metres": round(piece.square_metres),
    }


def _classic(
    area_set: AreaSet,
    choices: Choices,
    names: list[str],
    areas: list[Cells],
    progress: Callable[[float], None],
) -> Findings:
    suite, grid, members = area_set.protocol_suite, area_set.grid, np.concatenate(areas)
    size = suite.size(
        len(members),
        choices.slot_count or area_set.slot_count,
        choices.hash_count or area_set.hash_count,
    )
    region = choices.region
    boxes = [regions.Box.between(grid, *region)] if region else regions.around(grid, members)
    trial = size != area_set.filter_size(len(members))
    version, salt = (None, new_salt()) if trial else _published_salt(area_set)
    about = {"version": version, "trial": trial, "bytes": suite.filter_bytes(size)}
    return about | findings.of_classic(salt, names, areas, size, grid, boxes, progress)


def _published_salt(area_set: AreaSet) -> tuple[int | None, bytes]:
    """The current filter's version and salt if it holds the present areas; else a new salt."""
    current = area_set.filters.current()
    if current and current.salt and current.revision == area_set.revision:
        return current.version, bytes(current.salt)
    return None, new_salt()


def _no_areas() -> Refusal:
    return Refusal("The set has no areas to audit; draw or import some first.")
