"""A set's areas as CSV, in which users' text stays text. Importing it gives the same areas."""

from collections.abc import Iterator
from typing import Any

from areas.catalog.fields import exported, titled
from areas.catalog.models import Area, AreaSet
from areas.common.spreadsheet import csv_lines
from areas.imports.exports.outlines import written

FIRST_COLUMNS = (
    "name,colour,priority,radius,ring,rings,source_id,active_hours,starts_on,ends_on,"
    "sbfweb_public,latitude,longitude,wkt"
)
"""Programs rely on this order, so the column of any other field comes after them."""
HEADER = tuple(dict.fromkeys([*FIRST_COLUMNS.split(","), *titled("csv")]))


def csv(area_set: AreaSet) -> Iterator[str]:
    """Circles and rings have a latitude and a longitude; polygons have WKT."""
    return csv_lines(HEADER, map(_row, area_set.areas.all()))


def _row(area: Area) -> list[Any]:
    return list(map((exported(area, "csv") | _place(area)).get, HEADER))


def _place(area: Area) -> dict[str, Any]:
    if area.radius is not None:
        lon, lat = area.geometry["coordinates"]
        return {"latitude": lat, "longitude": lon}
    outline = written(area)
    return {"wkt": f"{outline['type'].upper()} {_wkt(outline['coordinates'])}"}


def _wkt(coordinates: Any) -> str:
    """Written here, because GEOS rounds away a coordinate's last digit."""
    if isinstance(coordinates[0], int | float):
        return " ".join(map(repr, coordinates))
    return f"({', '.join(map(_wkt, coordinates))})"
