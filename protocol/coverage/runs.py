"""Sets of cells as runs along rows, so that work follows a shape's outline and not its area.

A key numbers the cells row by row from the south-west, with one unused key between rows so that
runs of different rows never touch. A run is the keys from its start up to, not including, its stop.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.core.cells import Cells, pack
from protocol.core.grid import Grid

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

TOLERANCE = 1e-7
"""In cells: far above float error, and a millimetre in the largest cell."""


class Runs(NamedTuple):
    starts: Ints
    stops: Ints

    @property
    def lengths(self) -> Ints:
        return self.stops - self.starts

    def members(self) -> Ints:
        lengths = self.lengths
        offsets = self.stops - np.cumsum(lengths)
        return np.repeat(offsets, lengths) + np.arange(lengths.sum())

    def within(self, members: Ints) -> "Runs":
        """Each run as a span of these sorted members."""
        return Runs(np.searchsorted(members, self.starts), np.searchsorted(members, self.stops))


NO_RUNS = Runs(np.empty(0, np.int64), np.empty(0, np.int64))


def join(many: Iterable[Runs]) -> Runs:
    starts, stops = zip(NO_RUNS, *many, strict=True)
    return Runs(np.concatenate(starts), np.concatenate(stops))


def merge(runs: Runs) -> Runs:
    """The same keys as sorted runs that do not touch."""
    starts, stops = np.sort(runs.starts), np.sort(runs.stops)
    opens = np.ones(len(starts) + 1, dtype=bool)
    opens[1:-1] = starts[1:] > stops[:-1]
    return Runs(starts[opens[:-1]], stops[opens[1:]])


def cut_up(runs: Runs) -> tuple[Ints, Runs]:
    """The sorted keys at which any run starts or stops, and each run as a span of those."""
    cuts = np.sort(np.concatenate(runs))
    cuts = cuts[np.diff(cuts, prepend=-1) > 0]
    return cuts, Runs(np.searchsorted(cuts, runs.starts), np.searchsorted(cuts, runs.stops))


def from_columns(grid: Grid, rows: Ints, wests: Ints, easts: Ints) -> Runs:
    """Runs from `wests` up to `easts`, cut in two where they cross the antimeridian."""
    width = 360 * grid.per_degree
    filled = easts > wests
    base = (rows[filled] + width // 4) * (width + 1)
    starts = (wests[filled] + width // 2) % width
    stops = starts + np.minimum((easts - wests)[filled], width)
    over = stops > width
    return Runs(
        np.concatenate([base + starts, base[over]]),
        np.concatenate([base + np.minimum(stops, width), (base + stops - width)[over]]),
    )


def key_at(grid: Grid, lat: float, lon: float) -> int:
    row, column = grid.cell(lat, lon)
    width = 360 * grid.per_degree
    return (row + width // 4) * (width + 1) + column + width // 2


def locate(grid: Grid, keys: Ints) -> tuple[Ints, Ints]:
    """The rows and the columns."""
    width = 360 * grid.per_degree
    rows, columns = np.divmod(keys, width + 1)
    return rows - width // 4, columns - width // 2


def to_cells(grid: Grid, keys: Ints) -> Cells:
    return np.sort(pack(*locate(grid, keys)))


def floor(values: Floats) -> Ints:
    """Rounds down, taking a value within float error of a grid line to be on it."""
    return np.floor(values + TOLERANCE).astype(np.int64)


def ceil(values: Floats) -> Ints:
    """Rounds up, taking a value within float error of a grid line to be on it."""
    return np.ceil(values - TOLERANCE).astype(np.int64)
