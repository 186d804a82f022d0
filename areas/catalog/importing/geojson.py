"""The GeoJSON reader: a collection, a feature or a bare geometry."""

import json
from typing import Any

from areas.catalog.importing.features import RawFeature, as_text, shown
from areas.common.errors import Refusal

_GEOMETRIES = (
    *("Point", "MultiPoint", "LineString", "MultiLineString"),
    *("Polygon", "MultiPolygon", "GeometryCollection"),
)


def read(text: str, layer: str) -> list[RawFeature]:
    document = _parsed(text)
    crs = _crs(document)
    return [
        _feature(item, layer, f"Feature {number}", crs)
        for number, item in enumerate(_items(document), 1)
    ]


def _parsed(text: str) -> Any:
    if not text.strip():
        raise Refusal("The file is empty.")
    if text.lstrip()[0] not in "{[":
        start = shown(text.lstrip()[:30])
        raise Refusal(f"The file is not GeoJSON: it starts with {start}. Save it as GeoJSON.")
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise Refusal(
            f"The file is not valid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg}); correct it, or export it again."
        ) from None
    except (RecursionError, ValueError):
        raise Refusal("The file nests too deeply or has too long a number for GeoJSON.") from None


def _items(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    kind = document.get("type")
    if kind == "Feature" or kind in _GEOMETRIES:
        return [document]
    if kind != "FeatureCollection":
        held = f"the type {shown(kind)}" if kind else f"the members {shown(list(document))}"
        raise Refusal(
            f"The file is JSON with {held}, not GeoJSON; "
            "it needs a FeatureCollection, a Feature or a geometry."
        )
    if not isinstance(features := document.get("features"), list):
        raise Refusal('The FeatureCollection has no list of "features"; export it again.')
    return features


def _feature(item: Any, layer: str, where: str, crs: str | None) -> RawFeature:
    if not isinstance(item, dict):
        return RawFeature(layer, where, None, fault=f"It is {shown(item)}, not a feature.")
    geometry = item if item.get("type") in _GEOMETRIES else item.get("geometry")
    properties = item.get("properties")
    return RawFeature(
        layer,
        where,
        geometry,
        properties if isinstance(properties, dict) else {},
        _crs(geometry) or _crs(item) or crs,
        as_text(item.get("id")),
    )


def _crs(owner: Any) -> str | None:
    """The `crs` member of 2008's GeoJSON, which many tools still write. A link is not followed."""
    match owner.get("crs") if isinstance(owner, dict) else None:
        case None:
            return None
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{as_text(code)}"
        case other:
            raise Refusal(f'The "crs" {shown(other)} has no name; give one such as EPSG:31370.')
