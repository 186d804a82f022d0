"""A layer's first area in words, so that a wrong reading shows."""

from collections.abc import Mapping
from dataclasses import replace

import shapely

from areas.catalog.geometry.problems import shown
from areas.catalog.models import Area
from protocol.formats.columns import Reading


def with_first(reading: Reading, firsts: Mapping[str, tuple[str, Area]]) -> Reading:
    found = firsts.get(reading.layer)
    return replace(reading, first=_described(*found)) if found else reading


def _described(where: str, area: Area) -> str:
    west, south, east, north = shapely.geometry.shape(area.geometry).bounds
    lat, lon = (south + north) / 2, (west + east) / 2
    place = f"{abs(lat):.5f}° {'S' if lat < 0 else 'N'}, {abs(lon):.5f}° {'W' if lon < 0 else 'E'}"
    if area.radius is None:
        shape = f"an outline around {place}"
    else:
        shape = f"a circle with a radius of {round(area.radius, 2):,.10g} m at {place}"
    limits = (("active", area.hours), ("from", area.starts_on), ("until", area.ends_on))
    schedule = "".join(f", {word} {value}" for word, value in limits if value)
    return f"{where} is {shown(area.name)}, {shape}{schedule}."
