"""Shapes to the parts of a filter, or a quick refusal if they are too much for one."""

from collections.abc import Iterable, Sequence

import numpy as np

from protocol.core.grid import Grid
from protocol.coverage.combinations import by_combination
from protocol.coverage.counting import estimate
from protocol.coverage.limits import MOST_CROSSINGS, TooManyCells, TooManyTiles, TooMuchOutline
from protocol.coverage.ownership import by_priority, rescued
from protocol.coverage.partitions import Partition
from protocol.coverage.runs import NO_RUNS, Floats, Ints, Runs
from protocol.coverage.scanning import Scan, Scanner
from protocol.coverage.shapes import Shape
from protocol.errors import ProtocolError

_DOUBT = 1.25
"""An estimate must be this far past a limit to be believed."""
STRIP = 8
"""Rows. The tiles that are lower than a strip depend on nothing outside it."""
_SAMPLED_CROSSINGS = 20_000
_FEWEST_STRIPS = 16


def divide(
    grid: Grid,
    shapes: Sequence[Shape],
    priorities: Sequence[int] | None,
    limit: int,
    tiled: bool = False,
) -> Partition:
    """With `priorities` a cell has one owner; with None, every shape that overlaps it.

    `limit` is the most cells, or the most tiles if `tiled`.
    """
    if priorities is not None and len(shapes) != len(priorities):
        raise ProtocolError("Give one priority for each shape.")
    if not shapes:
        return Partition(grid, NO_RUNS, NO_RUNS.starts, [])
    too_many = TooManyTiles if tiled else TooManyCells
    expected = _estimate_tiles(grid, shapes, priorities) if tiled else estimate(grid, shapes)
    if expected > limit * _DOUBT + 1000:
        raise too_many(expected, limit)
    scanner = Scanner(grid, shapes)
    if priorities is None:
        check_outline(scanner.bands)
    whole = _settled(scanner, scanner.scan_whole(), priorities)
    if priorities is not None:
        whole = rescued(whole, scanner, priorities)
    count = sum(whole.tiling.counts().values() if tiled else whole.cell_counts)
    if count > limit:
        raise too_many(count, limit)
    return whole


def _settled(
    scanner: Scanner, scans: Iterable[Scan], priorities: Sequence[int] | None
) -> Partition:
    if priorities is None:
        return by_combination(scanner, scans)
    return by_priority(scanner, scans, priorities)


def check_outline(bands: Runs) -> None:
    if (crossings := int(bands.lengths.sum())) > MOST_CROSSINGS:
        raise TooMuchOutline(crossings, MOST_CROSSINGS)


def _estimate_tiles(grid: Grid, shapes: Sequence[Shape], priorities: Sequence[int] | None) -> int:
    """The small tiles, which are most of all, from a sample of strips. 0 for a small set."""
    scanner = Scanner(grid, shapes, rough=True)
    check_outline(scanner.bands)
    strips, _, weights = draw_strips(scanner.bands, _SAMPLED_CROSSINGS, STRIP)
    if not len(strips):
        return 0
    rows = (strips[:, None] * STRIP + np.arange(STRIP)).ravel()
    sample = _settled(scanner, scanner.scan(rows), priorities)
    tile_rows, counts = sample.tiling.rows_of_tiles_below(STRIP)
    return round(float(counts @ weights[np.searchsorted(strips, tile_rows // STRIP)]))


def draw_strips(bands: Runs, crossings: int, height: int) -> tuple[Ints, Ints, Floats]:
    """Sorted strips, the busy ones likelier; how often each was drawn; and for how many it stands.

    They hold about so many crossings. There are none if all the rows hold little more.
    """
    if bands.lengths.sum() <= 2 * crossings:
        return NO_RUNS.starts, NO_RUNS.starts, np.empty(0)
    first = int(bands.starts.min()) // height
    changes = np.zeros((int(bands.stops.max()) // height + 1 - first) * height, np.int64)
    np.add.at(changes, bands.starts - first * height, 1)
    np.subtract.at(changes, bands.stops - first * height, 1)
    loads = np.cumsum(changes).reshape(-1, height).sum(axis=1)
    shares = loads / loads.sum()
    draws = max(_FEWEST_STRIPS, round(crossings / float(shares @ loads)))
    # One from each equal share of the load, at random within it so as to miss no pattern.
    spots = (np.arange(draws) + np.random.default_rng(0).random(draws)) / draws * loads.sum()
    strips, times = np.unique(np.searchsorted(np.cumsum(loads), spots, "right"), return_counts=True)
    return strips + first, times, times / (draws * shares[strips])
