"""The KML reader. A feature's layer is the nearest named folder around it.

No link is followed, be it to a style, an image or another file.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from areas.catalog.fields import titled
from areas.catalog.geometry.limits import check_vertices
from areas.catalog.geometry.problems import Unusable
from areas.imports.features import RawFeature
from areas.imports.readers import kml_circles
from areas.imports.readers.kml_geometry import geometry_of
from areas.imports.readers.markup import root_of, text_of

SOURCE_ID = next(title for title, name in titled("kml").items() if name == "source_id")
_CONTAINERS = ("Document", "Folder")
_IMAGE = "It is an image overlay, not an area."
_FAULTS = {
    "GroundOverlay": _IMAGE,
    "ScreenOverlay": _IMAGE,
    "PhotoOverlay": _IMAGE,
    "NetworkLink": "It is a network link, which is never opened; export the linked data itself.",
    "Tour": "It is a tour, not an area.",
}
_FEATURES = ("Placemark", *_FAULTS)
# Most tools number placemarks ("ID_00001"), which would pair unrelated areas of two files.
_UNIQUE_ID = re.compile(r"(?=.*[a-fA-F])[0-9a-fA-F-]{16,}")
_STYLE_PARTS = {"Polygon": "PolyStyle", "LineString": "LineStyle", "Point": "IconStyle"}
_MOST_STYLE_LINKS = 5


def read(text: str, layer: str) -> list[RawFeature]:
    root = root_of(text, "KML", ("kml", *_CONTAINERS, *_FEATURES), _FEATURES)
    check_vertices(sum(_vertex_count(text_of(each)) for each in root.iter("coordinates")))
    styles, seen, features = _Styles(root), Counter[str](), []
    for element, folder in _walk(root, layer):
        seen[element.tag] += 1
        features.append(_feature(element, folder, f"{element.tag} {seen[element.tag]}", styles))
    return features


def _vertex_count(text: str) -> int:
    """An estimate that splits nothing: a position has one comma, or two with a height."""
    has_heights = re.match(r"[^,]*+,\s*+[^,\s]++\s*+,", text)
    return text.count(",") // (2 if has_heights else 1)


def _walk(element: Element, layer: str) -> Iterator[tuple[Element, str]]:
    if element.tag in _FEATURES:
        yield element, layer
    elif element.tag in _CONTAINERS:
        layer = " ".join(text_of(element.find("name")).split()) or layer
    if element.tag != "Placemark":
        for child in element:
            yield from _walk(child, layer)


def _feature(element: Element, layer: str, where: str, styles: "_Styles") -> RawFeature:
    properties = _properties(element)
    source_id = properties.pop(SOURCE_ID, "") or _unique_id(element)
    feature = RawFeature(layer, where, None, properties, None, source_id, _FAULTS.get(element.tag))
    if feature.fault:
        return feature
    try:
        geometry = geometry_of(element)
    except Unusable as error:
        return replace(feature, fault=str(error))
    if not feature.value("colour", "color") and (colour := styles.colour(element, geometry)):
        properties = {**properties, "colour": colour}
    return replace(
        feature, geometry=kml_circles.restored(geometry, properties), properties=properties
    )


def _unique_id(element: Element) -> str:
    found = _UNIQUE_ID.fullmatch(element.get("id", ""))
    return found[0] if found else ""


def _properties(element: Element) -> dict[str, str]:
    own = {tag: text for tag in ("name", "description") if (text := text_of(element.find(tag)))}
    data = [(item, item.find("value")) for item in element.iterfind("ExtendedData//Data")]
    data += [(item, item) for item in element.iterfind("ExtendedData//SimpleData")]
    values = {item.get("name", "").strip(): text_of(value) for item, value in data}
    return {**own, **{key: text for key, text in values.items() if key and text}, **own}


class _Styles:
    """Colours by style part. Each shared style is worked out once."""

    def __init__(self, root: Element) -> None:
        styles = (s for tag in ("Style", "StyleMap", "CascadingStyle") for s in root.iter(tag))
        self.shared = {f"#{s.get('id') or s.get('kml:id')}": s for s in styles}
        self.known: dict[str, dict[str, str]] = {}

    def colour(self, placemark: Element, geometry: Any) -> str | None:
        members = geometry.get("geometries", [geometry]) if geometry else []
        kinds, colours = {member["type"] for member in members}, self._of(placemark, 0)
        parts = [part for kind, part in _STYLE_PARTS.items() if kind in kinds]
        parts += ["LineStyle"] if "Polygon" in kinds else []
        return next((colours[part] for part in parts if part in colours), None)

    def _of(self, owner: Element, links: int) -> dict[str, str]:
        if links > _MOST_STYLE_LINKS:
            return {}
        colours = dict(self._linked(text_of(owner.find("styleUrl")), links))
        for child in owner:
            normal = child.tag == "Pair" and text_of(child.find("key")) == "normal"
            if normal or child.tag in ("Style", "StyleMap"):
                colours |= self._of(child, links + 1)
            elif child.tag in _STYLE_PARTS.values() and (colour := _visible_colour(child)):
                colours[child.tag] = colour
        return colours

    def _linked(self, url: str, links: int) -> dict[str, str]:
        url = "#" + url.removeprefix("#")
        if url in self.shared and url not in self.known:
            self.known[url] = {}  # Ends a loop of links.
            self.known[url] = self._of(self.shared[url], links + 1)
        return self.known.get(url, {})


def _visible_colour(part: Element) -> str | None:
    """KML writes opacity, blue, green, red."""
    found = re.fullmatch("#?" + "([0-9a-fA-F]{2})" * 4, text_of(part.find("color")))
    if not found or found[1] == "00" or text_of(part.find("fill")) in ("0", "false"):
        return None
    return f"#{found[4]}{found[3]}{found[2]}"
