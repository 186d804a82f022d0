"""JSON and YAML: which format a document is, and where in it the places are listed."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from areas.catalog.geometry.limits import check_features, too_large
from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal
from areas.imports.features import Options, RawFeature
from areas.imports.readers import (
    esri_json,
    geojson,
    json_text,
    tools,
    topojson,
    unsupported_formats,
    yaml_text,
)
from areas.imports.readers.tools import home_assistant, owntracks
from areas.imports.readers.tools.places import Tool
from protocol.formats.columns import AREA, names_place

_MOST_WRAPPERS = 3
_MOST_MEMBERS = 200
_SAMPLE = 5


def read_json(text: str, layer: str, options: Options) -> list[RawFeature]:
    return _read(json_text.documents(text), layer, options)


def read_yaml(text: str, layer: str, options: Options) -> list[RawFeature]:
    documents = yaml_text.documents(text)
    configured = [home_assistant.configured(document) for document in documents]
    if any(configured):
        zones = [zone for listed in configured for zone in listed or ()]
        return _of_tool(home_assistant, zones, layer, options)
    if not any(_has_places(each) or _wrapped(each) for each in documents):
        raise Refusal(
            "The file is YAML without places; it needs Home Assistant zones, "
            "or a list whose entries have a latitude and a longitude."
        )
    return _read(documents, layer, options)


def _read(documents: list[Any], layer: str, options: Options) -> list[RawFeature]:
    if len(documents) == 1:
        return _document(documents[0], layer, options)
    items = [item for document in documents for item in _in_line(document)]
    return _document(items, layer, options)


def _in_line(document: Any) -> list[Any]:
    """A line may hold a whole collection, whose projection then goes with each feature."""
    match document:
        case {"type": "FeatureCollection", "features": list(items)}:
            crs = {"crs": document["crs"]} if "crs" in document else {}
            return [crs | item if isinstance(item, dict) else item for item in items]
        case {"_type": "waypoints", "waypoints": list(items)} | list(items):
            return items
    return [document]


def _document(document: Any, layer: str, options: Options) -> list[RawFeature]:
    if (zones := home_assistant.listed(document)) is not None:
        return _of_tool(home_assistant, zones, layer, options)
    if (waypoints := owntracks.listed(document)) is not None:
        return _of_tool(owntracks, waypoints, layer, options)
    if isinstance(document, list):
        return _items(document, layer, None, options)
    if document.get("type") == "Topology":
        return topojson.read(document)
    if esri_json.is_feature_set(document):
        return esri_json.read(document, layer)
    if (items := geojson.items(document)) is not None:
        return _items(items, layer, geojson.crs_of(document), options)
    unsupported_formats.check_json(document)
    return _unwrapped(document, layer, options)


def _unwrapped(document: dict[str, Any], layer: str, options: Options) -> list[RawFeature]:
    """Several lists of places are layers."""
    match document:
        case {"geography": dict(only)} | {"geofence": dict(only)} | {"data": dict(only)}:
            if tools.tool_of([only]):
                return _items([only], layer, None, options)
    if not (found := _wrapped(document)):
        return _items(_unlisted(document), layer, None, options)
    features: list[RawFeature] = []
    for key, inner in found:
        features += _document(inner, layer if len(found) == 1 else key, options)
        check_features(len(features))
    return features


def _wrapped(document: Any) -> list[tuple[str, Any]]:
    """The members that list places, each with its key."""
    if _is_place(document) and "name" in document:
        return []
    if len(lists := list(islice(_members(document, 0), _MOST_MEMBERS + 1))) > _MOST_MEMBERS:
        raise too_large(f"has more than {_MOST_MEMBERS} lists side by side")
    return [(key, value) for key, value in lists if _is_collection(value) or _has_places(value)]


def _members(document: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(document, dict) and depth < _MOST_WRAPPERS:
        for key, value in document.items():
            if _is_collection(value) or (isinstance(value, list) and dict in map(type, value[:1])):
                yield key, value
            else:
                yield from _members(value, depth + 1)


def _is_collection(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("features"), list)


def _unlisted(document: dict[str, Any]) -> list[Any]:
    """Places under their names, one place, or a list whose columns the user must explain."""
    values = list(document.values())
    if all(isinstance(value, dict) for value in values) and _has_places(values):
        check_features(len(values))
        return [{"name": key} | value for key, value in document.items()]
    if _is_place(document):
        return [document]
    lists = [v for v in values if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(lists) == 1:
        return lists[0]
    raise Refusal(
        f"The file is JSON with the members {shown(list(document))}; "
        "it needs GeoJSON, or a list of places that each have a latitude and a longitude."
    )


def _has_places(value: Any) -> bool:
    return any(map(_is_place, value[:_SAMPLE] if isinstance(value, list) else [value]))


def _is_place(item: Any) -> bool:
    if not isinstance(item, dict) or len(item) > _MOST_MEMBERS:
        return False
    inner = (key for value in item.values() if isinstance(value, dict) for key in list(value)[:50])
    return (
        geojson.is_feature(item)
        or bool(tools.tool_of([item]))
        or names_place([*item, *inner], AREA)
    )


def _items(items: list[Any], layer: str, crs: str | None, options: Options) -> list[RawFeature]:
    check_features(len(items))
    if not (crs or tools.is_overruled(options)) and (tool := tools.tool_of(items)):
        return _of_tool(tool, items, layer, options)
    numbered = enumerate(items, 1)
    return [geojson.feature(item, layer, f"Feature {number}", crs) for number, item in numbered]


def _of_tool(tool: Tool, items: list[Any], layer: str, options: Options) -> list[RawFeature]:
    placed = [(f"Entry {number}", item) for number, item in enumerate(items, 1)]
    return tools.features(tool, placed, layer, options)
