"""Areas as the map draws them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import shapely

from areas.catalog.models import Area
from protocol import coverage
from protocol.core.grid import METRES_PER_DEGREE, Grid
from protocol.errors import ProtocolError

_DETAIL = 10
"""Outlines are true to this fraction of a cell."""
_MOST_RING_CELLS = 2_000_000
_SPHERE_ERROR = 0.006
"""The browser draws a circle on a sphere, and so is out by up to this share of the radius."""
_LARGEST_ROUND, _FARTHEST_ROUND = 10_000, 80
"""The radius and the latitude past which a circle may not look round on the map."""


class _Figure(NamedTuple):
    outline: Any
    anchor: tuple[float, float] | None
    square_degrees: float


def drawn(grid: Grid, areas: Iterable[Area]) -> list[dict[str, Any]]:
    """Largest first, so that an area inside another lies on top and can be clicked.

    An outline is GeoJSON. That of a small circle is a Point with a "radius" in metres.
    """
    figures = [(area, _figure(grid, area.shape)) for area in areas]
    return [
        {
            "id": area.pk,
            "name": area.name,
            "colour": area.colour,
            "priority": area.priority,
            "ring": area.ring,
            "rings": area.rings,
            "outline": figure.outline,
            "anchor": figure.anchor,
        }
        for area, figure in sorted(figures, key=lambda pair: -pair[1].square_degrees)
    ]


def as_geojson(geometry: Any) -> Any:
    return shapely.geometry.mapping(shapely.transform(geometry, lambda points: points.round(7)))


def _figure(grid: Grid, shape: coverage.Shape) -> _Figure:
    if isinstance(shape, coverage.Circle) and _is_round(grid, shape):
        centre = (round(shape.lon, 7), round(shape.lat, 7))
        size = math.pi * (shape.radius / METRES_PER_DEGREE) ** 2 / math.cos(math.radians(shape.lat))
        return _Figure(
            {"type": "Point", "coordinates": centre, "radius": shape.radius}, centre, size
        )
    outline = _outline(grid, shape)
    return _Figure(as_geojson(outline), _anchor(outline), outline.area)


def _is_round(grid: Grid, circle: coverage.Circle) -> bool:
    """Whether the browser's own circle is true enough. It costs far less than corners do."""
    largest = min(_LARGEST_ROUND, grid.degrees * METRES_PER_DEGREE / _DETAIL / _SPHERE_ERROR)
    return circle.radius <= largest and abs(circle.lat) <= _FARTHEST_ROUND


def _anchor(outline: Any) -> tuple[float, float] | None:
    """A point inside it, which its centre need not be."""
    point = outline.representative_point()
    return None if point.is_empty else (round(point.x, 7), round(point.y, 7))


def _outline(grid: Grid, shape: coverage.Shape) -> Any:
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
