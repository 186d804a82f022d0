"""How many cells shapes take together, from a sample of rows.

Each sampled row is counted across all shapes, so overlaps count once, and stands for the inverse of
its chance of being drawn. Heavy rows are likelier. Small inputs have every row drawn.
"""

from collections.abc import Sequence

import numpy as np

from protocol.core.grid import Grid
from protocol.coverage import runs
from protocol.coverage.runs import Floats, Ints, Runs
from protocol.coverage.scanning import Scanner
from protocol.coverage.shapes import Shape

STEPS = 200_000
FEWEST_ROWS = 64


def estimate(grid: Grid, shapes: Sequence[Shape]) -> int:
    """Close to the number of cells that the shapes take together, and the same on every call."""
    if not shapes:
        return 0
    scanner = Scanner(grid, shapes, rough=True)
    first = int(scanner.bands.starts.min())
    chances = _chances(scanner, first, int(scanner.bands.stops.max()))
    times = _draw(chances)
    drawn = np.flatnonzero(times) + first
    found = runs.merge(runs.join(touched for (touched, _), _ in scanner.scan(drawn)))
    rows, _ = runs.locate(grid, found.starts)
    weights = times[rows - first] / chances[rows - first]
    return max(1, round(float(np.sum(found.lengths * weights))))


def _chances(scanner: Scanner, first: int, stop: int) -> Floats:
    """Each row's chance of being drawn, such that scanning takes about STEPS."""
    steps, cells = np.zeros(stop - first + 1), np.zeros(stop - first + 1)
    _add(steps, scanner.bands, first, 1.0)
    for bands, mass in scanner.masses():
        _add(cells, bands, first, mass / np.maximum(bands.lengths, 1))
    steps = np.cumsum(steps)
    used = steps > 0
    if steps.sum() <= STEPS:
        return used.astype(np.float64)
    cells = np.maximum(np.cumsum(cells), 0) * used
    shares: Floats = (cells / cells.sum() + used / used.sum()) / 2
    return np.minimum(shares * max(FEWEST_ROWS, STEPS / float(np.sum(shares * steps))), 1)


def _add(changes: Floats, bands: Runs, first: int, amounts: Floats | float) -> None:
    last = len(changes) - 1
    np.add.at(changes, np.clip(bands.starts - first, 0, last), amounts)
    np.subtract.at(changes, np.clip(bands.stops - first, 0, last), amounts)


def _draw(chances: Floats) -> Ints:
    """How often each row is drawn: one from each unit of chance, at random to miss no pattern."""
    unsure = np.flatnonzero((chances > 0) & (chances < 1))
    totals = np.cumsum(chances[unsure])
    count = round(float(totals[-1])) if len(totals) else 0
    marks = np.arange(count) + np.random.default_rng(0).random(count)
    picks = unsure[np.minimum(np.searchsorted(totals, marks), len(unsure) - 1)]
    return np.bincount(picks, minlength=len(chances)) + (chances >= 1)
