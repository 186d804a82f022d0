"""One layer's reading, and its features as that reading understands them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from areas.catalog.geometry.problems import shown
from areas.imports.features import Options, RawFeature
from areas.imports.reading import places
from areas.imports.reading.records import Records
from areas.imports.reading.values import LENGTHS, Values
from protocol.formats.columns import (
    AREA,
    IGNORE,
    Choices,
    Reading,
    Unclear,
    make_reading,
    names_place,
)
from protocol.formats.columns.cells import is_polygon
from protocol.formats.columns.draft import column_named
from protocol.formats.columns.roles import PLACE, SCHEDULE
from protocol.formats.option_names import option

_NEEDS = {"Point": "radius", "LineString": "width"}
_APPLIES_TO = {
    "order": {"pair", "outline"},
    "hemisphere": {"pair", "latitude"},
    "radius_unit": {"radius"},
    "width_unit": {"width"},
}
_UNTITLED = re.compile(r"#[0-9]+")


class Layer:
    def __init__(self, name: str, features: Sequence[RawFeature], options: Options) -> None:
        self.name, self.records, self.options = name, Records(features), options
        titles = self.records.titles
        self.reading = Reading(tuple(titles), {})
        self.question: Unclear | None = None
        self.is_table = all(feature.geometry is None for feature in features)
        self.source, self.encoding = features[0].source, features[0].encoding
        found = ((title, column_named(title, titles)) for title in options.columns)
        self.known = {title: titles[at] for title, at in found if at is not None}
        self.chosen = {self.known[title]: options.columns[title] for title in self.known}
        self.chosen_name = next((t for t, role in self.chosen.items() if role == "name"), None)

    def read(self) -> list[RawFeature]:
        """With a question, there is only one feature, which has that as its fault."""
        try:
            return self._features()
        except Unclear as question:
            self.reading, self.question = question.reading, question
            return [RawFeature(self.name, f"Layer {shown(self.name)}", None, fault=str(question))]

    def taken(self) -> set[str]:
        """The properties that cannot be guessed to be the name."""
        titles = {self.records.titles[part.index] for part in self.reading.parts.values()}
        titles.update(self.chosen)
        if self.is_table:
            titles.update(
                title
                for title in self.records.titles
                if _UNTITLED.fullmatch(title) or names_place([title], AREA)
            )
        titles.discard(self.chosen_name or "")
        return {key for title in titles for key in self.records.spellings[title]}

    def _features(self) -> list[RawFeature]:
        features: list[RawFeature] = self.records.features
        radii: list[float | None] = [None] * len(features)
        roles = [*SCHEDULE]
        wants_place = self.is_table or set(self.chosen.values()).intersection(PLACE)
        if wants_place and self.records.titles:
            reading = self._reading(PLACE)
            if not reading.parts and any(not feature.fault for feature in features):
                raise Unclear(_no_place(reading), self._reading(AREA), "latitude")
            placed = list(places.placed(self.records, reading, self.options))
            features, radii = [feature for feature, _ in placed], [radius for _, radius in placed]
            roles += PLACE
        needs = {need for feature in features for need in _needs(feature.geometry)}
        roles += [f"{role}{part}" for role in needs for part in ("", "_unit")]
        self.reading = self._reading([*roles, *self.chosen.values()])
        if "radius" in needs and not wants_place:
            self._warn_of_outlines()
        self._warn_of_idle_options()
        values = Values(self.records, self.reading, self.is_table)
        return [values.stated(*each) for each in zip(features, radii, strict=True)]

    def _reading(self, roles: Collection[str]) -> Reading:
        options, roles = self.options, [role for role in AREA if role in roles]
        choices = Choices(
            {t: r if r in roles or r not in AREA else IGNORE for t, r in self.chosen.items()},
            options.order,
            options.hemisphere,
            {"radius": options.radius_unit, "width": options.width_unit},
            options.swap,
        )
        optional = [role for role in LENGTHS if getattr(options, role) is not None]
        if self.is_table:  # Whatever a table of points calls a radius is meant as theirs.
            optional = [role for role in optional if role != "radius"]
        return make_reading(self.records.titles, self.records.sample, roles, choices, optional)

    def _warn_of_outlines(self) -> None:
        for at, title in enumerate(self.records.titles):
            if title not in self.chosen and any(is_polygon(row[at]) for row in self.records.sample):
                self._warn(
                    f"{shown(title)} holds outlines, but the features' own points were used; "
                    f"{option('column')} changes that."
                )

    def _warn_of_idle_options(self) -> None:
        for name, roles in _APPLIES_TO.items():
            is_used = self.reading.parts.keys() & roles or (self.source and name == "order")
            if getattr(self.options, name) and not is_used:
                self._warn(f"There is no column that {option(name)} applies to.")

    def _warn(self, warning: str) -> None:
        self.reading = replace(self.reading, warnings=(*self.reading.warnings, warning))


def _no_place(reading: Reading) -> str:
    return (
        'No row names the columns "latitude" and "longitude", or "WKT", and no cells hold a place; '
        f"it has {shown(reading.columns[:20])}. Say which is which with {option('column')}."
    )


def _needs(geometry: Any, depth: int = 0) -> list[str]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and isinstance(members := geometry.get("geometries"), list):
        return [n for member in members if depth < 20 for n in _needs(member, depth + 1)]
    need = _NEEDS.get(kind.removeprefix("Multi")) if isinstance(kind, str) else None
    return [need] if need else []
