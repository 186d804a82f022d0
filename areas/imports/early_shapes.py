"""Raw features as arrays of polygons and circles, for a first look at their size.

It takes only what drafting would take just as it is, so it may hold too little but not too much.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from areas.catalog.fields import FIELDS
from areas.catalog.geometry.problems import Unusable
from areas.catalog.geometry.projections import Points, converted
from areas.catalog.rings import MOST_RINGS
from areas.imports.features import Options, RawFeature, as_number
from areas.imports.properties import stated_fields
from protocol.coverage.bulk_limits import Crowd
from protocol.coverage.runs import Ints
from protocol.coverage.shapes import FARTHEST_LONGITUDE, LARGEST_RADIUS

_STRICT = {title for field in FIELDS if field.is_strict for title in field.read_from}
"""Properties for which a feature may be skipped, apart from its shape."""


class Gathered:
    def __init__(self, features: Sequence[RawFeature], options: Options) -> None:
        self._features, self._options = features, options
        self._keys = {key.lower() for key in set().union(*(item.properties for item in features))}
        self._is_whole = "rings" not in self._keys
        self._outlines: dict[str | None, list[tuple[int, Any]]] = defaultdict(list)
        self._points: dict[str | None, list[tuple[float, ...]]] = defaultdict(list)
        for number, feature in enumerate(features):
            try:
                self._add(number, feature)
            except (Unusable, TypeError, ValueError, LookupError, OverflowError):
                self._is_whole = False
        self._circles = self._placed_circles()
        self.circle_areas = int(self._circles[:, 4].sum())

    def crowd(self, counts_overlaps: bool) -> tuple[Crowd, bool]:
        """And whether it is all that the features make."""
        made = [self._polygons(crs, listed) for crs, listed in self._outlines.items()]
        polygons = np.concatenate([np.empty(0, object), *(shapes for shapes, _ in made)])
        numbers = np.concatenate([np.empty(0, np.int64), *(numbers for _, numbers in made)])
        # A feature's polygons make one area, and each of its points another.
        having, owners = np.unique(numbers, return_inverse=True)
        owners = np.append(owners, len(having) + np.arange(len(self._circles)))
        sources = np.append(having, self._circles[:, 3].astype(np.int64))
        priorities = None if counts_overlaps else self._priorities()[sources]
        return Crowd(polygons, self._circles[:, :3], owners, priorities), self._is_whole

    def _add(self, number: int, feature: RawFeature) -> None:
        if feature.fault:
            return
        if feature.properties and not self._keys.isdisjoint(_STRICT):
            stated_fields(feature, lambda ignored: None)
        kind, coordinates = feature.geometry["type"], feature.geometry["coordinates"]
        members = coordinates if kind in ("MultiPoint", "MultiPolygon") else [coordinates]
        if kind in ("Polygon", "MultiPolygon"):
            self._outlines[feature.crs] += [(number, list(map(_ring, part))) for part in members]
        elif kind in ("Point", "MultiPoint"):
            rest = (self._radius(feature), number, self._area_count(feature))
            self._points[feature.crs] += [(p[0] + 0.0, p[1] + 0.0, *rest) for p in members]
        else:
            self._is_whole = False

    def _radius(self, feature: RawFeature) -> float:
        if type(own := feature.properties.get("radius")) is float:
            return own
        own = feature.value("radius") if "radius" in self._keys else None
        return (self._options.radius if own is None else as_number(own)) or 0

    def _area_count(self, feature: RawFeature) -> float:
        """One ring alone is no whole circle, so only the outermost stands for them all."""
        if "rings" not in self._keys:
            return 1
        rings, ring = (as_number(feature.value(key)) for key in ("rings", "ring"))
        if ring and ring != rings:
            raise Unusable("It is an inner ring.")
        return rings if rings and 1 < rings <= MOST_RINGS and not ring else 1

    def _priorities(self) -> Points:
        if "priority" not in self._keys:
            return np.zeros(len(self._features))
        return np.array([as_number(item.value("priority")) or 0.0 for item in self._features])

    def _placed_circles(self) -> Points:
        """Rows of longitude, latitude, radius, the feature's number, and its number of areas."""
        tables = [np.empty((0, 5))]
        for crs, listed in self._points.items():
            tables.append(table := np.array(listed, dtype=np.float64).reshape(-1, 5))
            table[:, :2] = converted(table[:, :2].copy(), crs, self._options.swap)
        table = np.concatenate(tables)
        fits = (np.abs(table[:, :3]) <= (FARTHEST_LONGITUDE, 90, LARGEST_RADIUS)).all(axis=1)
        return np.asarray(table[fits & (table[:, 2] > 0)])

    def _polygons(
        self, crs: str | None, listed: list[tuple[int, Any]]
    ) -> tuple[NDArray[np.object_], Ints]:
        """The valid ones, and their features' numbers."""
        listed = [(number, part) for number, part in listed if part]
        if not (rings := [ring for _, part in listed for ring in part]):
            return np.empty(0, object), np.empty(0, np.int64)
        points = converted(np.concatenate(rings, dtype=np.float64), crs, self._options.swap)
        points = np.where(np.abs(points) <= FARTHEST_LONGITUDE, points, 2 * FARTHEST_LONGITUDE)
        outlines = np.asarray(shapely.linearrings(points, indices=_numbered(rings)))
        parts = _numbered([part for _, part in listed])
        shapes = np.asarray(shapely.polygons(outlines, indices=parts))
        boxes = shapely.bounds(shapes)
        # A wide box may only be a jump across the antimeridian.
        fits = (np.abs(boxes) <= (360, 90, 360, 90)).all(axis=1) & (boxes[:, 2] - boxes[:, 0] < 180)
        fits[fits] = shapely.is_valid(shapes[fits])
        self._is_whole &= bool(fits.all())
        return shapes[fits], np.array([number for number, _ in listed])[fits]


def _ring(positions: Any) -> Points:
    ring = np.array(positions)
    if ring.dtype.kind not in "if" or ring.ndim != 2 or len(ring) < 4 or ring.shape[1] < 2:
        raise Unusable("It is no plain outline.")
    return ring[:, :2]


def _numbered(groups: Sequence[Any]) -> Ints:
    """For each member, the number of its group."""
    return np.repeat(np.arange(len(groups)), list(map(len, groups)))
