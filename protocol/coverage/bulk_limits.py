"""A quick refusal of thousands of shapes, by scanning them all together.

`divide` makes a raster of each polygon, which costs a small one far more than its cells do. Here
all the edges and all the circles are one array each. Growing samples of rows are counted, until
the count is surely past the limit or every row has been counted.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from protocol.core.grid import Grid
from protocol.coverage import runs
from protocol.coverage.circles import EARTH_RADIUS
from protocol.coverage.combinations import combined
from protocol.coverage.discs import Discs
from protocol.coverage.dividing import STRIP, check_outline, draw_strips
from protocol.coverage.limits import MOST_CROSSINGS, TooManyCells, TooManyTiles
from protocol.coverage.ownership import settle
from protocol.coverage.partitions import Partition, partition_of
from protocol.coverage.polygons import Columns, Edges
from protocol.coverage.runs import Floats, Ints, Runs

_SAMPLED_CROSSINGS = (20_000, 500_000)
_STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Crowd:
    polygons: NDArray[np.object_]
    """Valid, and each of one part."""
    circles: Floats
    """Rows of longitude, latitude and radius."""
    owners: Ints
    """The number of the shape that each polygon, and then each circle, belongs to."""
    priorities: Floats | None
    """Of each shape. With None, a cell belongs to every shape that overlaps it."""


def check(grid: Grid, crowd: Crowd, limit: int, tiled: bool, doubt: float = 1) -> None:
    """Raises as `divide` would. A count must be `doubt` times the limit to be believed."""
    scanner = _Scanner(grid, crowd)
    bands, height = scanner.bands, STRIP if tiled else 1
    too_many = TooManyTiles if tiled else TooManyCells
    if tiled or crowd.priorities is None:
        check_outline(bands)
    for crossings in _SAMPLED_CROSSINGS:
        strips, times, weights = draw_strips(bands, crossings, height)
        rows = (strips[:, None] * height + np.arange(height)).ravel()
        rows = rows if len(strips) else runs.merge(bands).members()
        if bands.within(rows).lengths.sum() > MOST_CROSSINGS:
            return
        found = scanner.partition(rows, tiled)
        if not len(strips):
            count = sum(found.tiling.counts().values() if tiled else found.cell_counts)
            if count > limit * doubt:
                raise too_many(count, limit)
            return
        counts = _by_strip(found, strips, tiled)
        draws = np.repeat(counts * weights / times * times.sum(), times)
        least = draws.mean() - _STANDARD_ERRORS * draws.std() / math.sqrt(len(draws))
        # A twentieth is for rows so rare that none was drawn.
        if max(least / 1.05, counts.sum()) > limit * doubt:
            raise too_many(round(float(draws.mean())), limit)


def _by_strip(found: Partition, strips: Ints, tiled: bool) -> Floats:
    if tiled:
        rows, counts = found.tiling.rows_of_tiles_below(STRIP)
    else:
        rows, counts = runs.locate(found.grid, found.taken.starts)[0], found.taken.lengths
    places = np.searchsorted(strips, rows // STRIP if tiled else rows)
    return np.asarray(np.bincount(places, counts, len(strips)), np.float64)


class _Scanner:
    def __init__(self, grid: Grid, crowd: Crowd) -> None:
        self.grid, self.crowd = grid, crowd
        self.edges = Edges(grid, crowd.polygons)
        self.discs = Discs(grid, crowd.circles, len(crowd.polygons) + np.arange(len(crowd.circles)))
        self.bands = runs.join([self.edges.bands(), self.discs.bands])
        self.count = int(crowd.owners.max()) + 1

    def partition(self, rows: Ints, tiled: bool) -> Partition:
        """Of these rows. Where only the number of cells matters, they all have one owner."""
        crossed, inside = self.edges.columns(rows)
        touched, owners = self._runs(crossed, inside, self.discs.touched(rows))
        if self.crowd.priorities is None:
            return combined(self.grid, *_merged_by_owner(touched, owners), self.count)
        if not tiled:
            taken = runs.merge(touched)
            return Partition(self.grid, taken, np.zeros_like(taken.starts), [(0,)])
        centred, holders = self._runs(inside, self.discs.centred(rows))
        order = self._claims_in_order(self.crowd.priorities)
        ranks = np.argsort(order).reshape(-1, 2)
        won, winners = settle([(touched, ranks[owners, 0]), (centred, ranks[holders, 1])])
        return partition_of(self.grid, won, order[winners] // 2, [])

    def _runs(self, *found: Columns) -> tuple[Runs, Ints]:
        claimed, parts = Columns(*map(np.concatenate, zip(*found, strict=True))).owned(self.grid)
        return claimed, self.crowd.owners[parts]

    def _claims_in_order(self, priorities: Floats) -> Ints:
        """As `ownership` ranks them. Shape n claims 2n by overlapping, and 2n + 1 by centres."""
        polygons, radii = self.crowd.polygons, self.crowd.circles[:, 2]
        narrowing = np.cos(np.radians(shapely.get_y(shapely.centroid(polygons))))
        discs = 4 * math.pi * np.degrees(np.sin(radii / EARTH_RADIUS / 2)) ** 2
        each = np.concatenate([shapely.area(polygons) * narrowing, discs])
        areas = np.bincount(self.crowd.owners, each, self.count).astype(np.float32)
        by_overlap = np.tile([1, 0], self.count)
        return np.lexsort((areas.repeat(2), by_overlap, -priorities[: self.count].repeat(2)))


def _merged_by_owner(claimed: Runs, owners: Ints) -> tuple[Runs, Ints]:
    cuts, spans = runs.cut_up(claimed)
    size = len(cuts) + 1
    merged = runs.merge(Runs(spans.starts + owners * size, spans.stops + owners * size))
    return Runs(cuts[merged.starts % size], cuts[merged.stops % size]), merged.starts // size
