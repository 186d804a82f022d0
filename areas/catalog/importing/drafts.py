"""Raw features to unsaved areas, with a note for everything skipped or changed."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from areas.catalog.importing.features import Note, RawFeature, Unusable, as_text, shown
from areas.catalog.importing.geometry import Cleaned, clean
from areas.catalog.importing.naming import LONGEST, one_line
from areas.catalog.models import MOST_PRIORITY, Area
from areas.catalog.rings import MOST_RINGS, rings_of
from areas.common.errors import Refusal
from protocol.errors import ProtocolError

MOST_AREAS = 100_000


@dataclass(frozen=True)
class Draft:
    area: Area
    unstated: frozenset[str]
    """Fields on which the file is silent. A stored area keeps its own."""


def draft_all(
    features: Sequence[RawFeature], name_field: str | None, radius: float | None
) -> tuple[list[Draft], list[Note]]:
    drafts: list[Draft] = []
    notes: list[Note] = []
    for number, feature in enumerate(features, 1):
        name = as_text(feature.value(name_field)) if name_field else ""
        drafting = _Drafting(feature, name, radius)
        try:
            drafts += drafting.drafts(f"{feature.layer} {number}", name_field)
            notes += drafting.notes
        except (Unusable, ProtocolError) as error:
            notes.append(Note("skipped", drafting.where, str(error)))
        _check_count(len(drafts))
    return drafts, notes


class _Drafting:
    def __init__(self, feature: RawFeature, name: str, radius: float | None) -> None:
        self.feature, self.name, self.radius = feature, name, radius
        self.where = f"{feature.where} ({shown(name)})" if name else feature.where
        self.notes: list[Note] = []

    def drafts(self, spare_name: str, name_field: str | None) -> list[Draft]:
        if self.feature.fault:
            raise Unusable(self.feature.fault)
        cleaned = clean(self.feature.geometry, self.feature.crs)
        self.notes += [Note("repaired", self.where, text) for text in cleaned.repairs]
        self.notes += [Note("skipped", f"Part of {self.where}", text) for text in cleaned.left_out]
        values = {
            "name": self._name(one_line(spare_name), name_field),
            "source_id": one_line(self.feature.source_id),
            "colour": self._colour(),
            "priority": self._priority(),
        }
        stated = {key: value for key, value in values.items() if value not in (None, "")}
        unstated = set(values) - set(stated) | (set() if self.name else {"name"})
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
        _check_count(len(points) * (1 if ring else rings or 1))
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

    def _name(self, spare: str, name_field: str | None) -> str:
        name = one_line(self.name)
        if not name.strip():
            if name_field:
                self._repair(f"It has no {shown(name_field)}; its name is {shown(spare)}.")
            return spare
        if name != self.name:
            self._repair(f"Its name was made one line of at most {LONGEST} characters.")
        return name

    def _radius(self) -> float:
        if (value := self.feature.value("radius")) is None:
            if self.radius is None:
                raise Unusable('A point needs a radius; give --radius or a "radius" property.')
            return self.radius
        if (radius := _number(value)) is None:
            raise Unusable(f"The radius {shown(value)} is not a plain number of metres.")
        return radius

    def _ring_count(self, key: str) -> int | None:
        if (value := self.feature.value(key)) is None:
            return None
        if (count := _whole(value, 1, MOST_RINGS)) is None:
            raise Unusable(f'"{key}" is {shown(value)}, not a whole number from 1 to {MOST_RINGS}.')
        return count

    def _priority(self) -> int | None:
        if (value := self.feature.value("priority")) is None:
            return None
        if (priority := _whole(value, -MOST_PRIORITY, MOST_PRIORITY)) is None:
            wanted = f"a whole number within {MOST_PRIORITY:,} of 0"
            self._repair(f"The priority {shown(value)} is not {wanted}, and was ignored.")
        return priority

    def _colour(self) -> str | None:
        if (value := self.feature.value("colour", "color")) is None:
            return None
        if found := re.fullmatch(r"#((?:[0-9a-fA-F]{3}){1,2})", as_text(value).strip()):
            return "#" + "".join(digit * (6 // len(found[1])) for digit in found[1])
        self._repair(f"The colour {shown(value)} does not look like #2563eb, and was ignored.")
        return None

    def _repair(self, reason: str) -> None:
        self.notes.append(Note("repaired", self.where, reason))


def _number(value: Any) -> float | None:
    try:
        number = float(as_text(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _whole(value: Any, least: int, most: int) -> int | None:
    number = _number(value)
    fits = number is not None and number.is_integer() and least <= number <= most
    return int(number) if number is not None and fits else None


def _check_count(count: int) -> None:
    if count > MOST_AREAS:
        raise Refusal(f"The file makes more than {MOST_AREAS:,} areas; split it up.", "too_large")
