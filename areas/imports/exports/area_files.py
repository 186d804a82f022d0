"""A set's areas as a file. Importing the file gives the same areas."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from areas.catalog.fields import exported
from areas.catalog.models import Area, AreaSet
from areas.imports.exports.csv_export import csv
from areas.imports.exports.kml_export import kml
from areas.imports.exports.outlines import written


def geojson(area_set: AreaSet) -> Iterator[str]:
    """One feature to a line, in ASCII, which no console's encoding can spoil."""
    yield '{"type": "FeatureCollection", "features": ['
    for index, area in enumerate(area_set.areas.all()):
        yield (",\n" if index else "\n") + json.dumps(_feature(area))
    yield "\n]}\n"


FORMATS: dict[str, Callable[[AreaSet], Iterator[str]]] = {
    "geojson": geojson,
    "kml": kml,
    "csv": csv,
}


def _feature(area: Area) -> dict[str, Any]:
    return {
        "type": "Feature",
        **({"id": area.source_id} if area.source_id else {}),
        "properties": exported(area, "geojson"),
        "geometry": written(area),
    }


MEDIA_TYPES = {
    "geojson": "application/geo+json",
    "kml": "application/vnd.google-earth.kml+xml",
    "csv": "text/csv",
}
