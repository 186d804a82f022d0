"""A GPX or `time,lat,lon` CSV file to its points, all of them or none.

No message holds a coordinate.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from protocol.errors import ProtocolError
from protocol.formats.tables import LATITUDE_NAMES, LONGITUDE_NAMES, Row, find_column, rows
from protocol.formats.text import decode, parse_moment, parse_number
from protocol.grid import check_position

MOST_TRACK_BYTES = 50_000_000
_TIME_NAMES = ("time", "timestamp", "datetime", "date_time", "observed_at")
_POINT_TAGS = ("trkpt", "rtept", "wpt")


class Point(NamedTuple):
    where: str
    """Its place in the file, as "Line 3"."""
    lat: float
    lon: float
    time: datetime | None


class Track(NamedTuple):
    points: list[Point]
    assumed_utc: bool
    """Some time had no zone."""


def parse_track(data: bytes) -> Track:
    if len(data) > MOST_TRACK_BYTES:
        raise ProtocolError(f"A track may take {MOST_TRACK_BYTES:,} bytes at most; split it.")
    text = decode(data)
    points = list(_gpx_points(text) if text.lstrip().startswith("<") else _csv_points(text))
    if not points:
        raise ProtocolError("The file holds no points.")
    zoned = [_in_utc(point) for point in points]
    return Track(zoned, assumed_utc=zoned != points)


def parse_position(lat: str, lon: str) -> tuple[float, float]:
    position = parse_number(lat, "latitude"), parse_number(lon, "longitude")
    check_position(*position)
    # Up to 360 is a convention. Past that it is a mistake, which wrapping would hide.
    if abs(position[1]) > 360:
        raise ProtocolError("The longitude is past 360; give it in degrees.")
    return position


def _point(where: str, time: str, lat: str, lon: str) -> Point:
    try:
        return Point(where, *parse_position(lat, lon), parse_moment(time) if time else None)
    except ProtocolError as error:
        raise ProtocolError(f"{where}: {error}") from None


def _in_utc(point: Point) -> Point:
    if point.time is None or point.time.tzinfo is not None:
        return point
    return point._replace(time=point.time.replace(tzinfo=UTC))


def _gpx_points(text: str) -> Iterator[Point]:
    """Track points; failing those, route points; failing those, waypoints."""
    root = _gpx_root(text)
    found = next(filter(None, (root.findall(f".//{{*}}{tag}") for tag in _POINT_TAGS)), [])
    for number, element in enumerate(found, start=1):
        time = element.findtext("{*}time", "").strip()
        yield _point(f"Point {number}", time, element.get("lat", ""), element.get("lon", ""))


def _gpx_root(text: str) -> Element:
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise ProtocolError("The file defines XML entities, which are refused.") from None
    except ElementTree.ParseError as error:
        raise ProtocolError(f"The file is not valid XML ({error}).") from None
    if root.tag.rpartition("}")[2] != "gpx":
        raise ProtocolError("The file is XML but not GPX; convert it to GPX or to CSV.")
    return root


def _csv_points(text: str) -> Iterator[Point]:
    table = rows(text)
    if (first := next(table, None)) is None:
        return
    has_header = not (len(first.values) == 3 and re.match("[0-9]", first.values[0]))
    columns = _columns(first) if has_header else [0, 1, 2]
    for row in table if has_header else chain([first], table):
        yield _point(f"Line {row.line}", *(row.values[column] for column in columns))


def _columns(header: Row) -> list[int]:
    found = [find_column(header, names) for names in (_TIME_NAMES, LATITUDE_NAMES, LONGITUDE_NAMES)]
    if None in found:
        missing = ("time", "lat", "lon")[found.index(None)]
        raise ProtocolError(
            f"Line {header.line}: No column is named '{missing}'; "
            "a track is GPX, or CSV with the columns time,lat,lon."
        )
    return [column for column in found if column is not None]
