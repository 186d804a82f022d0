"""A polygon's cells, row by row.

A valid polygon overlaps a cell exactly when an edge passes through the cell's inside or the polygon
holds the cell's centre. Coordinates here are in cells, and every edge points north.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from protocol.core.grid import Grid
from protocol.coverage import runs
from protocol.coverage.runs import Floats, Ints, Runs
from protocol.coverage.shapes import Polygon

PIECES_AT_ONCE = 250_000


class Columns(NamedTuple):
    """Stretches of rows, from `wests` up to `easts`, not wrapped; and whose each is."""

    parts: Ints
    rows: Ints
    wests: Ints
    easts: Ints

    def owned(self, grid: Grid) -> tuple[Runs, Ints]:
        """As runs, and whose each is."""
        parts, rows, wests, easts = self
        width, filled = 360 * grid.per_degree, easts > wests
        is_cut = filled & ((wests + width // 2) % width + np.minimum(easts - wests, width) > width)
        owners = np.concatenate([parts[filled], parts[is_cut]])
        return runs.from_columns(grid, rows, wests, easts), owners


class Edges:
    """Those of any number of polygons, which may overlap each other."""

    def __init__(self, grid: Grid, parts: NDArray[np.object_]) -> None:
        self.grid, self.parts = grid, parts
        rings, part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        points = _snap(points * grid.per_degree)
        tails = np.flatnonzero(ring[1:] == ring[:-1])
        falls = points[tails, 1] > points[tails + 1, 1]
        self.part = part[ring[tails]]
        self.x0, self.y0 = points[tails + falls].T
        self.x1, self.y1 = points[tails + ~falls].T

    def bands(self) -> Runs:
        return Runs(np.floor(self.y0).astype(np.int64), np.ceil(self.y1).astype(np.int64))

    def columns(self, rows: Ints) -> tuple[Columns, Columns]:
        """In these sorted rows: the cells that an edge crosses, and those whose centre is held."""
        return self._columns(rows, self._spans(rows))

    def _spans(self, rows: Ints) -> Runs:
        return self.bands().within(rows)

    def _columns(self, rows: Ints, spans: Runs) -> tuple[Columns, Columns]:
        edges = np.repeat(np.arange(len(self.x0)), spans.lengths)
        rows = rows[spans.members()]
        return self._crossed(edges, rows), self._centred(edges, rows)

    def _crossed(self, edges: Ints, rows: Ints) -> Columns:
        y0, y1 = self.y0[edges], self.y1[edges]
        enters = self._x_at(edges, np.maximum(y0, rows))
        leaves = np.where(y1 <= rows + 1, self.x1[edges], self._x_at(edges, rows + 1))
        wests, easts = np.minimum(enters, leaves), np.maximum(enters, leaves)
        return Columns(self.part[edges], rows, runs.floor(wests), runs.ceil(easts))

    def _centred(self, edges: Ints, rows: Ints) -> Columns:
        """A centre on an edge goes to the polygon north or east of it, as a position does."""
        cuts = (self.y0[edges] <= rows + 0.5) & (rows + 0.5 < self.y1[edges])
        parts, rows = self.part[edges[cuts]], rows[cuts]
        columns = runs.ceil(self._x_at(edges[cuts], rows + 0.5) - 0.5)
        order = np.lexsort((columns, rows, parts))
        wests, easts = order[::2], order[1::2]
        return Columns(parts[wests], rows[wests], columns[wests], columns[easts])

    def _x_at(self, edges: Ints, y: ArrayLike) -> Floats:
        x0, y0 = self.x0[edges], self.y0[edges]
        rise = self.y1[edges] - y0
        along = np.subtract(y, y0) / np.where(rise > 0, rise, 1)
        return np.asarray(x0 + (self.x1[edges] - x0) * along)


class PolygonRaster(Edges):
    def __init__(self, grid: Grid, polygon: Polygon) -> None:
        self.geometry = polygon.geometry
        super().__init__(grid, shapely.get_parts(self.geometry))

    def masses(self) -> tuple[Runs, Floats]:
        """Each part weighs its area, and each edge its width, which finds a thin level arm."""
        scale = self.grid.per_degree
        # An edge on a grid line counts for the rows on both sides of it.
        edges = Runs(runs.ceil(self.y0) - 1, runs.floor(self.y1) + 1)
        bounds = shapely.bounds(self.parts) * scale
        parts = Runs(runs.floor(bounds[:, 1]), runs.ceil(bounds[:, 3]))
        cells = [np.abs(self.x1 - self.x0) + edges.lengths, shapely.area(self.parts) * scale**2]
        return runs.join([edges, parts]), np.concatenate(cells)

    def area(self) -> float:
        return self.geometry.area * math.cos(math.radians(self.geometry.centroid.y))

    def interior(self) -> tuple[float, float]:
        point = self.geometry.representative_point()
        return point.y, point.x

    def scan(self, rows: Ints) -> tuple[Runs, Runs]:
        spans = self._spans(rows)
        if spans.lengths.sum() > PIECES_AT_ONCE and len(rows) > 1:
            south, north = (self.scan(half) for half in np.array_split(rows, 2))
            return runs.join([south[0], north[0]]), runs.join([south[1], north[1]])
        crossed, centred = (
            runs.from_columns(self.grid, *found[1:]) for found in self._columns(rows, spans)
        )
        return runs.merge(runs.join([crossed, centred])), centred


def _snap(points: Floats) -> Floats:
    """Puts back on a grid line or a centre line what float error moved off it."""
    nearest = np.round(points * 2) / 2
    return np.where(np.abs(points - nearest) < runs.TOLERANCE, nearest, points)
