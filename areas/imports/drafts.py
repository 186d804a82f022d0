"""Raw features to unsaved areas, with a note for everything skipped or changed."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import shapely

from areas.catalog.fields import FIELDS, whole_number
from areas.catalog.geometry.cleaning import Cleaned, clean
from areas.catalog.geometry.corridors import check_width
from areas.catalog.geometry.limits import check_vertices
from areas.catalog.geometry.problems import Unusable, shown
from areas.catalog.geometry.projections import Swapped, is_far_outside
from areas.catalog.models import MOST_PRIORITY, Area
from areas.catalog.rings import MOST_RINGS, rings_of
from areas.imports.early_limits import check_areas
from areas.imports.features import (
    LONGEST_NAME,
    WHOLE_FILE,
    Note,
    Options,
    RawFeature,
    as_text,
    one_line,
)
from areas.imports.properties import stated_fields
from protocol.errors import ProtocolError
from protocol.formats.option_names import option

NEEDS_RADIUS = f'A point needs a radius; give {option("radius")} or a "radius" property.'
_PLACEHOLDER = "It has a position at 0, 0, which often stands for an unknown one; check it."
_PARTLY_SWAPPED = "Some latitudes are past 90, so the other features may be swapped too."


@dataclass(frozen=True)
class Draft:
    area: Area
    unstated: frozenset[str]
    """Fields on which the file is silent. A stored area keeps its own."""


@dataclass(frozen=True)
class Skipped:
    """A feature that was left out, whole or in part."""

    where: str
    name: str
    source_id: str


@dataclass
class Drafted:
    drafts: list[Draft] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    firsts: dict[str, tuple[str, Area]] = field(default_factory=dict)
    """Each layer's first area, and where it is in the file."""
    far: dict[str, list[str]] = field(default_factory=dict)
    """By projection, the features that lie far outside its area of use."""
    vertices: int = 0
    any_swapped: bool = False

    def first_of(self, layer: str) -> str:
        """In words, so that a wrong reading shows."""
        if layer not in self.firsts:
            return ""
        where, area = self.firsts[layer]
        west, south, east, north = shapely.geometry.shape(area.geometry).bounds
        lat, lon = (south + north) / 2, (west + east) / 2
        place = f"{abs(lat):.5f}° {'S' if lat < 0 else 'N'}, "
        place += f"{abs(lon):.5f}° {'W' if lon < 0 else 'E'}"
        if area.radius is None:
            shape = f"an outline around {place}"
        else:
            shape = f"a circle with a radius of {round(area.radius, 2):,.10g} m at {place}"
        limits = (("active", area.hours), ("from", area.starts_on), ("until", area.ends_on))
        schedule = "".join(f", {word} {value}" for word, value in limits if value)
        return f"{where} is {shown(area.name)}, {shape}{schedule}."


def draft_all(
    features: Sequence[RawFeature],
    name_fields: Mapping[str, str | None],
    options: Options,
    progress: Callable[[float], object],
) -> Drafted:
    """`name_fields` has each layer's."""
    result, numbers = Drafted(), Counter[str]()
    for index, feature in enumerate(features):
        if index % (len(features) // 100 + 1) == 0:
            progress(index / len(features))
        numbers[feature.layer] += 1
        drafting = _Drafting(feature, name_fields.get(feature.layer), options)
        drafting.add_to(result, f"{feature.layer} {numbers[feature.layer]}")
        check_areas(len(result.drafts))
        check_vertices(result.vertices)
    if result.any_swapped and result.drafts:
        result.notes.append(Note("warning", WHOLE_FILE, _PARTLY_SWAPPED))
    return result


class _Drafting:
    def __init__(self, feature: RawFeature, name_field: str | None, options: Options) -> None:
        self.feature, self.name_field, self.options = feature, name_field, options
        self.name = as_text(feature.value(name_field)) if name_field else ""
        self.where = f"{feature.where} ({shown(self.name)})" if self.name else feature.where
        self.notes: list[Note] = []

    def add_to(self, result: Drafted, spare_name: str) -> None:
        try:
            cleaned = self._cleaned()
            drafts = self._drafts(cleaned, spare_name)
            result.drafts += drafts
            if drafts:
                result.firsts.setdefault(self.feature.layer, (self.feature.where, drafts[0].area))
            if (crs := self.feature.crs) and _is_far(cleaned, crs):
                result.far.setdefault(crs, []).append(self.where)
            result.vertices += int(shapely.get_num_coordinates(cleaned.surface))
        except (Unusable, ProtocolError) as error:
            self.notes = [Note("skipped", self.where, str(error))]
            result.any_swapped |= isinstance(error, Swapped)
        result.notes += self.notes
        if any(note.kind == "skipped" for note in self.notes):
            source_id = one_line(self.feature.source_id)
            result.skipped.append(Skipped(self.where, one_line(self.name), source_id))

    def _cleaned(self) -> Cleaned:
        if self.feature.fault:
            raise Unusable(self.feature.fault)
        cleaned = clean(self.feature.geometry, self.feature.crs, self.options.swap, self._width)
        self.notes += [Note("repaired", self.where, text) for text in cleaned.repairs]
        self.notes += [Note("skipped", f"Part of {self.where}", text) for text in cleaned.left_out]
        if cleaned.has_placeholder:
            self.notes.append(Note("warning", self.where, _PLACEHOLDER))
        return cleaned

    def _drafts(self, cleaned: Cleaned, spare_name: str) -> list[Draft]:
        stated: dict[str, Any] = {"name": self._name(one_line(spare_name))}
        if source_id := one_line(self.feature.source_id):
            stated["source_id"] = source_id
        stated |= stated_fields(self.feature, self._repair)
        unstated = {each.name for each in FIELDS if not each.is_shape} - stated.keys()
        if not self.name:
            unstated.add("name")
        if self.feature.value("rings") and not self.feature.value("ring"):
            unstated.discard("priority")  # The rings' order states it.
        return [Draft(area, frozenset(unstated)) for area in self._areas(cleaned, stated)]

    def _areas(self, cleaned: Cleaned, values: dict[str, Any]) -> list[Area]:
        areas = []
        if cleaned.surface is not None:
            areas.append(Area(geometry=json.loads(shapely.to_geojson(cleaned.surface)), **values))
        try:
            areas += self._circles(cleaned.points, values) if cleaned.points else []
        except Unusable as error:
            if not areas:
                raise
            self.notes.append(Note("skipped", f"Part of {self.where}", str(error)))
        for area in areas:
            _ = area.shape  # A shape checks itself.
        return areas

    def _circles(self, points: list[tuple[float, float]], values: dict[str, Any]) -> list[Area]:
        radius, ring, rings = self._radius(), self._ring_count("ring"), self._ring_count("rings")
        if ring and not rings:
            raise Unusable(f'It is ring {ring}, but has no "rings" to say of how many.')
        check_areas(len(points) * (1 if ring else rings or 1))
        circles = [
            Area(geometry={"type": "Point", "coordinates": list(point)}, radius=radius, **values)
            for point in points
        ]
        if rings and not ring:
            if circles[0].priority + rings - 1 > MOST_PRIORITY:
                raise Unusable(f"Its inner rings' priority would pass {MOST_PRIORITY:,}.")
            return [area for circle in circles for area in rings_of(circle, rings)]
        for circle in circles:
            circle.ring, circle.rings = ring, rings
        return circles

    def _name(self, spare: str) -> str:
        name = one_line(self.name)
        if not name.strip():
            if self.name_field:
                self._repair(f"It has no {shown(self.name_field)}; its name is {shown(spare)}.")
            return spare
        if name != self.name:
            self._repair(f"Its name was made one line of at most {LONGEST_NAME} characters.")
        return name

    def _radius(self) -> float:
        if (radius := self._metres("radius", self.options.radius)) is None:
            raise Unusable(NEEDS_RADIUS)
        return radius

    def _width(self) -> float | None:
        width = self._metres("width", self.options.width)
        return None if width is None else check_width(width)

    def _metres(self, key: str, default: float | None) -> float | None:
        if (value := self.feature.value(key)) is None:
            return default
        if isinstance(value, Unusable):
            raise value
        return float(value)

    def _ring_count(self, key: str) -> int | None:
        if (value := self.feature.value(key)) is None:
            return None
        if (count := whole_number(as_text(value), 1, MOST_RINGS)) is None:
            raise Unusable(f'"{key}" is {shown(value)}, not a whole number from 1 to {MOST_RINGS}.')
        return count

    def _repair(self, reason: str) -> None:
        self.notes.append(Note("repaired", self.where, reason))


def _is_far(cleaned: Cleaned, crs: str) -> bool:
    corner = [] if cleaned.surface is None else [cleaned.surface.bounds[:2]]
    return any(is_far_outside(crs, *place) for place in [*corner, *cleaned.points[:1]])
