"""The GPX reader: waypoints are points; routes and tracks are lines."""

from typing import Any
from xml.etree.ElementTree import Element

from areas.catalog.geometry.problems import Unusable
from areas.imports.features import RawFeature
from areas.imports.readers.markup import coordinate, root_of, text_of

_KINDS = {"wpt": "Waypoint", "rte": "Route", "trk": "Track"}
_FIELDS = ("name", "desc", "cmt", "type")


def read(text: str, layer: str) -> list[RawFeature]:
    """The layers are "waypoints", "routes" and "tracks", as GIS tools call them."""
    root = root_of(text, "GPX", ("gpx",), tuple(_KINDS))
    return [
        _feature(element, f"{kind.lower()}s", f"{kind} {number}")
        for tag, kind in _KINDS.items()
        for number, element in enumerate(root.findall(tag), 1)
    ]


def _feature(element: Element, layer: str, where: str) -> RawFeature:
    properties = _properties(element)
    try:
        return RawFeature(layer, where, _geometry(element), properties)
    except Unusable as error:
        return RawFeature(layer, where, None, properties, fault=str(error))


def _properties(element: Element) -> dict[str, str]:
    values = {field: text_of(element.find(field)) for field in _FIELDS}
    # Garmin's proximity alarm is a radius in metres.
    for tag in ("Proximity", "radius"):
        values["radius"] = text_of(element.find(f"extensions//{tag}")) or values.get("radius", "")
    return {key: value for key, value in values.items() if value}


def _geometry(element: Element) -> dict[str, Any]:
    if element.tag == "wpt":
        return {"type": "Point", "coordinates": _position(element)}
    segments = [element.findall("rtept"), element.findall("trkpt")]
    segments += [segment.findall("trkpt") for segment in element.findall("trkseg")]
    if not (lines := [list(map(_position, points)) for points in segments if points]):
        raise Unusable("It has no points.")
    return {"type": "MultiLineString", "coordinates": lines}


def _position(point: Element) -> list[float]:
    return [coordinate(point.get("lon", ""), "longitude"), coordinate(point.get("lat", ""))]
