"""All the shapes of a set on a grid. Small circles are scanned together, and others one by one."""

from collections.abc import Iterator, Sequence

import numpy as np

from protocol.core.grid import Grid
from protocol.coverage import runs
from protocol.coverage.circles import area_within
from protocol.coverage.discs import Discs, is_exact
from protocol.coverage.rasters import raster_of, scan_whole
from protocol.coverage.runs import Floats, Ints, Runs
from protocol.coverage.shapes import Circle, Shape

CIRCLES_AT_ONCE = 1000

Owned = tuple[Runs, Ints]
"""Runs, and the number of the shape that each belongs to."""
Scan = tuple[Owned, Owned]
"""Of some shapes: the cells overlapped, and those whose centre is held."""


class Scanner:
    def __init__(self, grid: Grid, shapes: Sequence[Shape], rough: bool = False) -> None:
        self.grid, self.count = grid, len(shapes)
        self._circles = {
            number: shape
            for number, shape in enumerate(shapes)
            if isinstance(shape, Circle) and is_exact(grid, shape)
        }
        self._rasters = {
            number: raster_of(grid, shape, rough)
            for number, shape in enumerate(shapes)
            if number not in self._circles
        }
        numbers = np.array(list(self._circles), np.int64)
        table = np.array([(each.lon, each.lat, each.radius) for each in self._circles.values()])
        batches = (slice(n, n + CIRCLES_AT_ONCE) for n in range(0, len(table), CIRCLES_AT_ONCE))
        self._discs = [Discs(grid, table[batch], numbers[batch]) for batch in batches]
        self._bands = {number: raster.bands() for number, raster in self._rasters.items()}
        self.bands = runs.join([*self._bands.values(), *(discs.bands for discs in self._discs)])

    def masses(self) -> Iterator[tuple[Runs, Floats]]:
        """Runs of rows, and very roughly how many cells each holds."""
        yield from (raster.masses() for raster in self._rasters.values())
        for discs in self._discs:
            yield discs.bands, discs.bands.lengths**2 / np.cos(np.radians(discs.lats))

    def areas(self) -> list[float]:
        """Of each shape, in square degrees of the equator."""
        areas = {number: raster.area() for number, raster in self._rasters.items()}
        areas |= {number: area_within(circle.radius) for number, circle in self._circles.items()}
        return [areas[number] for number in range(self.count)]

    def scan(self, rows: Ints) -> Iterator[Scan]:
        """In these sorted rows."""
        for number, bands in self._bands.items():
            own = rows[slice(*np.searchsorted(rows, (bands.starts.min(), bands.stops.max())))]
            if len(own):
                touched, centred = self._rasters[number].scan(own)
                yield _of(number, runs.merge(touched), centred)
        for discs in self._discs:
            yield self._scan_discs(discs, rows)

    def scan_whole(self) -> Iterator[Scan]:
        for number, raster in self._rasters.items():
            yield _of(number, *scan_whole(raster))
        for discs in self._discs:
            yield self._scan_discs(discs, runs.merge(discs.bands).members())

    def interior_key(self, number: int) -> int:
        """The interior point's cell, or the closest in key order that the shape overlaps.

        They differ for an outer ring, and for a point that rounds across a grid line.
        """
        if circle := self._circles.get(number):
            return runs.key_at(self.grid, circle.lat, circle.lon)
        key = runs.key_at(self.grid, *self._rasters[number].interior())
        touched, _ = scan_whole(self._rasters[number])
        closest = np.clip(key, touched.starts, touched.stops - 1)
        return int(closest[np.argmin(np.abs(closest - key))])

    def _scan_discs(self, discs: Discs, rows: Ints) -> Scan:
        return discs.touched(rows).owned(self.grid), discs.centred(rows).owned(self.grid)


def _of(number: int, touched: Runs, centred: Runs) -> Scan:
    return (
        (touched, np.full(len(touched.starts), number)),
        (centred, np.full(len(centred.starts), number)),
    )
