"""Areas as the map draws them."""

from collections.abc import Iterable
from typing import Any

import shapely

from areas.catalog.models import Area
from protocol import coverage
from protocol.core.grid import Grid
from protocol.errors import ProtocolError

_DETAIL = 10
"""Outlines are true to this fraction of a cell."""
_MOST_RING_CELLS = 2_000_000


def drawn(grid: Grid, areas: Iterable[Area]) -> list[dict[str, Any]]:
    """Largest first, so that an area inside another lies on top and can be clicked."""
    outlines = [(area, _outline(grid, area)) for area in areas]
    return [
        {
            "id": area.pk,
            "name": area.name,
            "colour": area.colour,
            "priority": area.priority,
            "ring": area.ring,
            "rings": area.rings,
            "outline": as_geojson(outline),
            "anchor": _anchor(outline),
        }
        for area, outline in sorted(outlines, key=lambda pair: -pair[1].area)
    ]


def as_geojson(geometry: Any) -> Any:
    return shapely.geometry.mapping(shapely.transform(geometry, lambda points: points.round(7)))


def _anchor(outline: Any) -> tuple[float, float] | None:
    """A point inside it, which its centre need not be."""
    point = outline.representative_point()
    return None if point.is_empty else (round(point.x, 7), round(point.y, 7))


def _outline(grid: Grid, area: Area) -> Any:
    shape = area.shape
    if isinstance(shape, coverage.Ring):
        try:
            if coverage.estimate(grid, [shape]) <= _MOST_RING_CELLS:
                return coverage.footprint(grid, shape)
        except ProtocolError:
            pass  # the rings do not fit this grid, as the failed build says
        shape = coverage.Circle(shape.lat, shape.lon, shape.radius)
    outline = coverage.footprint(grid, shape)
    west, south, east, north = outline.bounds
    return outline.simplify(min(grid.degrees / _DETAIL, (east - west + north - south) / 500))
