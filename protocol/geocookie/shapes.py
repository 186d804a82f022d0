"""Shapes and distances against a Geocookie.

Shapes are planar in degrees, x = longitude. A cell that only touches a shape is not part of it.
No call looks at more than MOST_CELLS cells of one length.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from protocol.coverage import Polygon
from protocol.errors import ProtocolError
from protocol.geocookie.cookies import Geocookie, chance_of_any
from protocol.geocookie.geohashes import MOST_CELLS, Raster, Run, TooLarge, geohash, merged

_Cells = NDArray[np.int64]
"""One (row, column) to a line."""
_FEW_CELLS = 1024


@dataclass(frozen=True)
class Fragments:
    cells: list[str]
    coverage_ratio: float
    """The cells' area over the shape's."""


@dataclass(frozen=True)
class Finding:
    found: bool
    false_chance: float
    """How often a Geocookie this full would say yes by accident, over every cell to test."""


def fragments(
    shape: Polygon, shortest: int, longest: int, most_ratio: float | None = None
) -> Fragments:
    """The longest geohash that holds the whole shape, or else its cells of length `shortest`.

    Cells on the edge are then split until `most_ratio` is met; it is an error if it cannot be.
    """
    length = shortest
    while length < longest and _box_count(shape, Raster(length + 1)) == 1:
        length += 1
    edge, names, whole_area = _overlapped(shape, length), list[str](), 0.0
    while True:
        raster = Raster(length)
        ratio = (whole_area + len(edge) * raster.width * raster.height) / shape.geometry.area
        if most_ratio is None or ratio <= most_ratio:
            return Fragments(names + _names(raster, edge), ratio)
        if length == longest:
            raise ProtocolError(
                f"Geohashes of {longest} characters cover {ratio:.3g} times the shape; "
                "allow longer ones or a larger coverage ratio."
            )
        whole = shapely.contains(shape.geometry, _boxes(raster, edge))
        names += _names(raster, edge[whole])
        whole_area += int(whole.sum()) * raster.width * raster.height
        edge, length = _children(shape, raster, edge[~whole]), length + 1


def add_shape(cookie: Geocookie, shape: Polygon, most_ratio: float | None = None) -> Fragments:
    parts = fragments(shape, cookie.shortest, cookie.longest, most_ratio)
    cookie.add_cells(parts.cells)
    return parts


def covers_shape(cookie: Geocookie, shape: Polygon) -> bool:
    """Whether all of the shape is covered. A cell counts if its parts within the shape do."""
    cells = _overlapped(shape, cookie.shortest)
    for raster in map(Raster, cookie.lengths):
        cells = cells[np.array([not cookie.holds(name) for name in _names(raster, cells)], bool)]
        if len(cells) and raster.length < cookie.longest:
            cells = _children(shape, raster, cells)
    return not len(cells)


def near(cookie: Geocookie, lat: float, lon: float, metres: float) -> Finding:
    """Whether a covered cell lies within this distance of the point's cell."""
    geohash(lat, lon, cookie.longest)
    finest = Raster(cookie.longest)
    row, column = finest.locate(lat, lon)
    cells = set(finest.names(finest.widened([(row, column, column)], metres)))
    tested = {cell[:length] for cell in cells for length in cookie.lengths}
    return Finding(any(map(cookie.holds, tested)), chance_of_any(cookie.cell_rate, len(tested)))


def runs_of(shape: Polygon, length: int) -> list[Run]:
    """The cells of this length that the shape overlaps."""
    return merged((row, column, column) for row, column in _overlapped(shape, length).tolist())


def _overlapped(shape: Polygon, length: int) -> _Cells:
    raster = Raster(length)
    if shape.geometry.area > MOST_CELLS * raster.width * raster.height:
        raise TooLarge
    if length > 1 and _box_count(shape, raster) > _FEW_CELLS:
        return _children(shape, Raster(length - 1), _overlapped(shape, length - 1))
    (south, west), (north, east) = _corners(shape, raster)
    return _within(shape, raster, _block(north - south + 1, east - west + 1) + (south, west))


def _children(shape: Polygon, raster: Raster, cells: _Cells) -> _Cells:
    if 32 * len(cells) > MOST_CELLS:
        raise TooLarge
    finer = Raster(raster.length + 1)
    split = finer.rows // raster.rows, finer.columns // raster.columns
    return _within(shape, finer, (cells[:, None] * split + _block(*split)).reshape(-1, 2))


def _within(shape: Polygon, raster: Raster, cells: _Cells) -> _Cells:
    shapely.prepare(shape.geometry)
    overlapping: _Cells = cells[shapely.intersects(shape.geometry, _boxes(raster, cells))]
    return overlapping


def _boxes(raster: Raster, cells: _Cells) -> NDArray[np.object_]:
    """A hair smaller than the cells, so that touching is not overlapping."""
    size = np.array([raster.height, raster.width])
    south, west = ((cells + 1e-6) * size - (90, 180)).T
    north, east = ((cells + 1 - 1e-6) * size - (90, 180)).T
    return np.asarray(shapely.box(west, south, east, north))


def _block(rows: int, columns: int) -> _Cells:
    return np.indices((rows, columns), np.int64).reshape(2, -1).T


def _corners(shape: Polygon, raster: Raster) -> tuple[tuple[int, int], tuple[int, int]]:
    west, south, east, north = shape.geometry.bounds
    return raster.locate(south, west), raster.locate(north, east)


def _box_count(shape: Polygon, raster: Raster) -> int:
    (south, west), (north, east) = _corners(shape, raster)
    return (north - south + 1) * (east - west + 1)


def _names(raster: Raster, cells: _Cells) -> list[str]:
    return list(raster.names((row, column, column) for row, column in cells.tolist()))
