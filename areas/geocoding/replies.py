"""Reading a Nominatim reply, which may hold anything."""

import json
from dataclasses import dataclass
from typing import Any

MOST_PLACES = 5
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Place:
    name: str
    address: str
    position: tuple[float, float]
    """Longitude first, as in GeoJSON."""
    bounds: tuple[tuple[float, float], tuple[float, float]] | None
    """The south-west and north-east corners, latitude first."""
    credit: str


def places_in(body: bytes) -> list[Place]:
    """Raises ValueError unless it is a list that is empty or has a readable place."""
    try:
        entries = json.loads(body)
    except RecursionError:
        raise ValueError from None
    if not isinstance(entries, list):
        raise ValueError
    places = [place for entry in entries if (place := _place(entry))]
    if entries and not places:
        raise ValueError
    return places[:MOST_PLACES]


def _place(entry: Any) -> Place | None:
    try:
        position = _degrees(entry["lon"], 180), _degrees(entry["lat"], 90)
    except (KeyError, TypeError, ValueError):
        return None
    if not (address := _text(entry.get("display_name"))):
        return None
    name = _text(entry.get("name")) or ", ".join(address.split(", ")[:2])
    return Place(name, address, position, _bounds(entry), _text(entry.get("licence")))


def _bounds(entry: dict[str, Any]) -> tuple[tuple[float, float], tuple[float, float]] | None:
    try:
        south, north, west, east = entry["boundingbox"]
        return (_degrees(south, 90), _degrees(west, 180)), (
            _degrees(north, 90),
            _degrees(east, 180),
        )
    except (KeyError, TypeError, ValueError):
        return None


def _degrees(value: Any, most: int) -> float:
    if not abs(degrees := float(str(value))) <= most:  # written so that NaN fails too
        raise ValueError
    return degrees


def _text(value: Any) -> str:
    """On one line, and fit to be an area's name. Persian and Indic scripts need the joiners."""
    words = " ".join(value.split()) if isinstance(value, str) else ""
    return "".join(c for c in words[:_LONGEST_TEXT] if c.isprintable() or c in "\u200c\u200d")
