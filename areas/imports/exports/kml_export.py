"""A set's areas as KML. Importing the file gives the same areas.

The output is ASCII, which no console's encoding can spoil.
"""

from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

from areas.catalog.fields import exported
from areas.catalog.models import Area, AreaSet
from areas.imports.exports.outlines import written
from areas.imports.readers import kml_circles


def kml(area_set: AreaSet) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{_text("name", area_set.name)}\n'
    areas = list(area_set.areas.all())
    yield from map(_style, sorted({area.colour for area in areas}))
    yield from map(_placemark, areas)
    yield "</Document></kml>\n"


def _style(colour: str) -> str:
    """No balloon, because viewers show its text as HTML."""
    bgr = colour[5:7] + colour[3:5] + colour[1:3]
    return (
        f'<Style id="colour-{colour[1:]}">'
        f"<LineStyle><color>ff{bgr}</color><width>2</width></LineStyle>"
        f"<PolyStyle><color>66{bgr}</color></PolyStyle>"
        "<BalloonStyle><displayMode>hide</displayMode></BalloonStyle></Style>\n"
    )


def _placemark(area: Area) -> str:
    shapes = "".join(map(_polygon, polygons := _polygons(area)))
    return (
        f"<Placemark>{_text('name', area.name)}<styleUrl>#colour-{area.colour[1:]}</styleUrl>"
        f"<ExtendedData>{_data(area)}</ExtendedData>"
        f"{shapes if len(polygons) == 1 else f'<MultiGeometry>{shapes}</MultiGeometry>'}"
        "</Placemark>\n"
    )


def _data(area: Area) -> str:
    values = exported(area, "kml")
    if area.radius is not None:
        values[kml_circles.CENTRE] = _coordinates([area.geometry["coordinates"]])
    return "".join(
        f'<Data name="{name}">{_text("value", str(value))}</Data>' for name, value in values.items()
    )


def _polygons(area: Area) -> list[Any]:
    geometry = written(area)
    if area.radius is not None:
        lon, lat = geometry["coordinates"]
        circle = kml_circles.drawn(lon, lat, area.radius, area.ring or 1, area.rings or 1)
        geometry = kml_circles.cut(circle)
    coordinates = geometry["coordinates"]
    return [coordinates] if geometry["type"] == "Polygon" else list(coordinates)


def _polygon(rings: Any) -> str:
    boundaries = (_boundary("inner" if n else "outer", ring) for n, ring in enumerate(rings))
    return f"<Polygon><tessellate>1</tessellate>{''.join(boundaries)}</Polygon>"


def _boundary(side: str, ring: Any) -> str:
    outline = f"<LinearRing><coordinates>{_coordinates(ring)}</coordinates></LinearRing>"
    return f"<{side}BoundaryIs>{outline}</{side}BoundaryIs>"


def _coordinates(positions: Any) -> str:
    return " ".join(f"{position[0]},{position[1]}" for position in positions)


def _text(tag: str, text: str) -> str:
    space = "" if text == text.strip() else ' xml:space="preserve"'
    return f"<{tag}{space}>{escape(text).encode('ascii', 'xmlcharrefreplace').decode()}</{tag}>"
