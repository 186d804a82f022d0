"""A raw geometry to valid shapes in WGS84 degrees.

A coordinate is a finite number or the feature is unusable. Heights and winding say nothing about
an area, so they go without a note; every other change has one.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from areas.catalog.importing import antimeridian
from areas.catalog.importing.features import Unusable, counted, shown
from areas.catalog.importing.projections import Points, to_degrees

MOST_NESTING = 10


@dataclass(frozen=True)
class Cleaned:
    surface: BaseGeometry | None
    """All the feature's polygons as one."""
    points: list[tuple[float, float]]
    repairs: list[str]
    left_out: list[str]


def clean(geometry: Any, crs: str | None) -> Cleaned:
    if geometry is None:
        raise Unusable("It has no geometry.")
    parts = _Parts(crs)
    parts.add(geometry)
    surface = parts.surface()
    if parts.lines:
        lines = counted(parts.lines, "line")
        parts.left_out.append(f"It has {lines}, and a line is no area; draw a polygon instead.")
    left_out = list(dict.fromkeys(parts.left_out))
    if surface is None and not parts.points:
        raise Unusable(" ".join(left_out) or "Its geometry is empty.")
    return Cleaned(surface, parts.points, list(dict.fromkeys(parts.repairs)), left_out)


@dataclass
class _Parts:
    crs: str | None
    polygons: list[shapely.Polygon] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)
    lines: int = 0
    repairs: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def add(self, geometry: Any, depth: int = 0) -> None:
        if depth > MOST_NESTING:
            raise Unusable(f"Its collections nest more than {MOST_NESTING} deep; flatten them.")
        match geometry:
            case {"type": "GeometryCollection", "geometries": list(members)}:
                for member in members:
                    self.add(member, depth + 1)
            case {"type": "Point", "coordinates": position}:
                self._add_points([position])
            case {"type": "MultiPoint", "coordinates": positions}:
                self._add_points(positions)
            case {"type": "Polygon", "coordinates": rings}:
                self._add_polygon(rings)
            case {"type": "MultiPolygon", "coordinates": polygons}:
                for rings in _listed(polygons):
                    self._add_polygon(rings)
            case {"type": "LineString" | "MultiLineString"}:
                self.lines += 1
            case _:
                raise Unusable(f"{shown(geometry)} is not a geometry with coordinates.")

    def surface(self) -> BaseGeometry | None:
        if not self.polygons:
            return None
        parts = antimeridian.gathered(self.polygons)
        whole: BaseGeometry = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
        if not whole.is_valid:
            whole = shapely.union_all(parts)
            self.repairs.append("Parts that overlap or share an edge were joined.")
        return shapely.orient_polygons(whole)

    def _add_points(self, positions: Any) -> None:
        for lon, lat in to_degrees(_numbers(positions), self.crs).tolist():
            self.points.append((antimeridian.wrapped(lon), lat))

    def _add_polygon(self, rings: Any) -> None:
        if not (outlines := [self._ring(ring) for ring in _listed(rings)]):
            return
        if (shell := outlines[0]) is None:
            return
        holes = [antimeridian.beside(hole, shell) for hole in outlines[1:] if hole is not None]
        polygon = shapely.Polygon(shell, holes)
        self.polygons += [polygon] if polygon.is_valid else self._repaired(polygon)

    def _ring(self, positions: Any) -> Points | None:
        ring = to_degrees(_numbers(positions), self.crs)
        if len(ring) and (ring[0] != ring[-1]).any():
            ring = np.vstack([ring, ring[:1]])
            self.repairs.append("An open outline was closed.")
        if len(ring) < 4:
            self.left_out.append("An outline has fewer than three corners.")
            return None
        if (unwrapped := antimeridian.unwrapped(ring)) is not ring:
            self.repairs.append("Its longitudes jump, so it was read as crossing longitude 180.")
        return unwrapped

    def _repaired(self, polygon: shapely.Polygon) -> list[shapely.Polygon]:
        valid = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        if valid.is_empty:
            self.left_out.append("An outline encloses nothing.")
            return []
        fault, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
        near = ", ".join(f"{float(number):.6f}" for number in place.split()[:2])
        self.repairs.append(f"The outline was redrawn ({fault.lower()} near {near}).")
        return list(shapely.get_parts(valid))


def _listed(value: Any) -> list[Any] | tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise Unusable(
            f"Its coordinates have {shown(value)} where a list belongs; check their brackets."
        )
    return value


def _numbers(positions: Any) -> Points:
    pairs = [_listed(position)[:2] for position in _listed(positions)]
    for pair in pairs:
        if len(pair) < 2:
            raise Unusable(f"The position {shown(pair)} needs a longitude and a latitude.")
        for value in pair:
            # NaN fails the comparison too.
            if type(value) not in (int, float) or not abs(value) < 1e300:
                raise Unusable(f"The coordinate {shown(value)} is not a number.")
    return np.array(pairs, dtype=np.float64).reshape(-1, 2)
