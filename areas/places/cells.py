"""Areas as geohash cells, remembered until their set changes. Nothing here sees a Geocookie."""

from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np
import shapely
from numpy.typing import NDArray

from areas.catalog.models import Area
from protocol import coverage
from protocol.errors import ProtocolError
from protocol.geocookie.geohashes import Raster, Run, TooLarge
from protocol.geocookie.shapes import runs_of


class Key(NamedTuple):
    area_id: int
    revision: int


class _Extent(NamedTuple):
    """In degrees."""

    area: float
    perimeter: float
    width: float
    height: float
    parts: int


def cost(key: Key, raster: Raster) -> int:
    """About how many cells are looked at to find the area's, known before any of them is."""
    extent = _extent(key)
    box = (extent.width / raster.width + 2) * (extent.height / raster.height + 2)
    # Cells are found by splitting coarser ones, which are up to 8 cells wide and 32 in all.
    edge = 8 * extent.perimeter / raster.height + 128 * extent.parts
    return int(min(box, extent.area / (raster.width * raster.height) + edge))


def runs(key: Key, raster: Raster) -> list[Run]:
    if (found := _runs(key, raster.length)) is None:
        raise TooLarge
    return [(row, first, last) for row, first, last in found.tolist()]


def forget() -> None:
    _drawn.cache_clear()
    _extent.cache_clear()
    _runs.cache_clear()


@lru_cache(maxsize=4096)
def _extent(key: Key) -> _Extent:
    geometry = _shape(key).geometry
    west, south, east, north = geometry.bounds
    parts = int(shapely.get_num_geometries(geometry))
    return _Extent(geometry.area, geometry.length, east - west, north - south, parts)


@lru_cache(maxsize=16_384)
def _runs(key: Key, length: int) -> NDArray[np.int64] | None:
    try:
        return np.array(runs_of(_shape(key), length), np.int64)
    except TooLarge:
        return None


def _shape(key: Key) -> coverage.Polygon:
    return coverage.Polygon(cast(shapely.Polygon, shapely.from_wkb(_drawn(key))))


@lru_cache(maxsize=2048)
def _drawn(key: Key) -> bytes:
    """Kept as bytes, because threads cannot share a prepared geometry."""
    area = Area.objects.select_related("area_set").filter(pk=key.area_id).first()
    if area is None:
        raise ProtocolError("The area was deleted a moment ago.")
    return coverage.footprint(area.area_set.grid, area.shape).wkb
