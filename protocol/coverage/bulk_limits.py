"""A quick refusal of thousands of shapes, by scanning them all together.

`divide` makes a raster of each shape, which costs a small shape far more than its cells do. Here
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
from protocol.coverage.circles import EARTH_RADIUS, WGS84
from protocol.coverage.combinations import combined
from protocol.coverage.dividing import STRIP, check_outline, draw_strips
from protocol.coverage.limits import MOST_CROSSINGS, TooManyCells, TooManyTiles
from protocol.coverage.ownership import settle
from protocol.coverage.partitions import Partition, partition_of
from protocol.coverage.polygons import Columns, Edges
from protocol.coverage.runs import Floats, Ints, Runs

_SAMPLED_CROSSINGS = (20_000, 500_000)
_STANDARD_ERRORS = 4
_TIGHTEST_CURVE = WGS84.a * (1 - WGS84.es)
"""The earth's least radius of curvature, in metres."""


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
        check_outline([bands])
    for crossings in _SAMPLED_CROSSINGS:
        strips, times, weights = draw_strips(bands, crossings, height)
        rows = (strips[:, None] * height + np.arange(height)).ravel()
        rows = rows if len(strips) else runs.merge(bands).members()
        if _within(bands, rows).lengths.sum() > MOST_CROSSINGS:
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


def _within(bands: Runs, rows: Ints) -> Runs:
    return Runs(np.searchsorted(rows, bands.starts), np.searchsorted(rows, bands.stops))


class _Scanner:
    def __init__(self, grid: Grid, crowd: Crowd) -> None:
        self.grid, self.crowd = grid, crowd
        self.edges = Edges(grid, crowd.polygons)
        self.discs = _Discs(grid, crowd.circles, len(crowd.polygons))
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
        parts, rows, wests, easts = map(np.concatenate, zip(*found, strict=True))
        width, filled = 360 * self.grid.per_degree, easts > wests
        is_cut = filled & ((wests + width // 2) % width + np.minimum(easts - wests, width) > width)
        owners = self.crowd.owners[np.concatenate([parts[filled], parts[is_cut]])]
        return runs.from_columns(self.grid, rows, wests, easts), owners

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


class _Discs:
    """Circles measured by chords through the earth, which need no iteration.

    They are never too large. A radius of 10 km is a hundredth of a millimetre short.
    """

    def __init__(self, grid: Grid, circles: Floats, first_number: int) -> None:
        self.scale, self.first_number = grid.per_degree, first_number
        self.lons, self.lats, radii = circles.T
        self.chords = 2 * _TIGHTEST_CURVE * np.sin(radii / _TIGHTEST_CURVE / 2)
        self.out, self.up = _from_axis(self.lats)
        sine = np.sin(np.radians(self.lats)) / np.cos(radii / EARTH_RADIUS)
        self.widest = np.degrees(np.arcsin(np.clip(sine, -1, 1)))
        south, north = (self._reach(radii, side) * self.scale for side in (-1, 1))
        self.bands = Runs(runs.floor(south), runs.ceil(north))

    def touched(self, rows: Ints) -> Columns:
        discs, rows = self._meetings(rows)
        lats = np.clip(self.widest[discs], rows / self.scale, (rows + 1) / self.scale)
        half, middle = self._half_widths(discs, lats), self.lons[discs] * self.scale
        easts = np.where(half > 0, runs.ceil(middle + half), runs.floor(middle))
        return Columns(discs + self.first_number, rows, runs.floor(middle - half), easts)

    def centred(self, rows: Ints) -> Columns:
        discs, rows = self._meetings(rows)
        half = self._half_widths(discs, (rows + 0.5) / self.scale)
        middle = self.lons[discs] * self.scale - 0.5
        wests, easts = runs.ceil(middle - half), runs.ceil(middle + half)
        return Columns(discs + self.first_number, rows, wests, easts)

    def _meetings(self, rows: Ints) -> tuple[Ints, Ints]:
        spans = _within(self.bands, rows)
        return np.repeat(np.arange(len(self.lats)), spans.lengths), rows[spans.members()]

    def _half_widths(self, discs: Ints, lats: Floats) -> Floats:
        """In cells."""
        (out, up), own_out = _from_axis(lats), self.out[discs]
        spare = self.chords[discs] ** 2 - (out - own_out) ** 2 - (up - self.up[discs]) ** 2
        share = np.clip(spare / (4 * out * own_out), 0, 1)
        return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(share))) * self.scale)

    def _reach(self, radii: Floats, side: int) -> Floats:
        middle = np.radians(self.lats) + side * radii / EARTH_RADIUS / 2
        curve = _TIGHTEST_CURVE / (1 - WGS84.es * np.sin(middle) ** 2) ** 1.5
        return np.asarray(np.clip(self.lats + side * np.degrees(radii / curve), -90, 90))


def _from_axis(lats: Floats) -> tuple[Floats, Floats]:
    """Metres out from the earth's axis, and up from the plane of the equator."""
    sine, cosine = np.sin(np.radians(lats)), np.cos(np.radians(lats))
    normal = WGS84.a / np.sqrt(1 - WGS84.es * sine**2)
    return normal * cosine, normal * (1 - WGS84.es) * sine
