"""A GPX or CSV file to its points, all of them or none; or a receiver's log.

No message holds a coordinate.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from functools import partial
from typing import NamedTuple

from protocol.core.grid import check_position
from protocol.errors import ProtocolError
from protocol.formats import timed_tables
from protocol.formats.columns import (
    METRES,
    TRACK,
    Choices,
    Reading,
    Unclear,
    make_reading,
    names_place,
    position,
)
from protocol.formats.columns.reading import quoted
from protocol.formats.columns.roles import AXES, LON_LAT
from protocol.formats.columns.units import unit_named
from protocol.formats.logs import parse_log
from protocol.formats.tables import Row
from protocol.formats.text import (
    check_encoding,
    decode,
    encoding_sentence,
    parse_degrees,
    parse_number,
)
from protocol.formats.times import parse_times
from protocol.formats.xml import parse_xml

MOST_TRACK_BYTES = 50_000_000
_SAMPLE = 1000
_POINT_TAGS = {"trkpt": "track points", "rtept": "route points", "wpt": "waypoints"}
# A title such as "Position" may be the file's own, so two axes are looked for first.
_HEADERS = (partial(names_place, roles=AXES), partial(names_place, roles=TRACK))
_NO_PLACE = (
    "No columns are named 'lat' and 'lon'; name them with --column. A track is GPX, an NMEA or "
    "gpsd log, or CSV with columns such as time,lat,lon."
)
_PADDING = re.compile(rb"(?<!\0)\0++(?=[,\r\n]|\Z)")
_LENGTH = re.compile(r"[±']? ?([0-9.,][0-9.,\s']*(?:[eE][-+]?[0-9]+)?)(.*)", re.DOTALL)
_THOUSANDS = re.compile(r"(?<=[0-9])[.,\s'](?=[0-9]{3}(?![0-9]))")


class Point(NamedTuple):
    where: str
    """Its place in the file, as "Line 3"."""
    lat: float
    lon: float
    time: datetime | None
    accuracy: float | None = None


class Track(NamedTuple):
    points: list[Point]
    notices: list[str]
    """What was assumed about its times, and what was left out."""
    reading: Sequence[str] = ()
    """What gave the time and the position, in sentences."""


def parse_track(
    data: bytes,
    date_order: str | None = None,
    zone: tzinfo | None = None,
    choices: Choices | None = None,
    encoding: str | None = None,
) -> Track:
    if len(data) > MOST_TRACK_BYTES:
        raise ProtocolError(f"A track may take {MOST_TRACK_BYTES:,} bytes at most; split it.")
    choices = choices or Choices()
    check_encoding(encoding)
    is_xml = data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")
    log = None if is_xml else parse_log(data)
    if (is_xml or log) and choices != Choices():
        raise ProtocolError("The file has no columns to choose; leave out the options for CSV.")
    if log:
        fixes = enumerate(log.fixes, start=1)
        points = [Point(f"Fix {n}", at.lat, at.lon, at.time, at.accuracy) for n, at in fixes]
        return Track(points, log.notices, [f"Format: {log.kind} log, one point for each fix."])
    text, encoding = decode(_unpadded(data), encoding)
    track = _gpx(text, date_order, zone) if is_xml else _csv(text, date_order, zone, choices)
    return track._replace(reading=[*encoding_sentence(encoding), *track.reading])


def parse_position(lat: str, lon: str) -> tuple[float, float]:
    return _on_earth(parse_degrees(lat, "latitude"), parse_degrees(lon, "longitude"))


def position_at(where: str, lat: str, lon: str) -> tuple[float, float]:
    try:
        return parse_position(lat, lon)
    except ProtocolError as error:
        raise ProtocolError(f"{where}: {error}") from None


def position_in(reading: Reading, row: Row) -> tuple[float, float]:
    try:
        return _on_earth(*position(reading, row.values))
    except ProtocolError as error:
        raise ProtocolError(f"Line {row.line}: {error}") from None


def _on_earth(lat: float, lon: float) -> tuple[float, float]:
    check_position(lat, lon)
    # Up to 360 is a convention. Past that it is a mistake, which wrapping would hide.
    if abs(lon) > 360:
        raise ProtocolError("The longitude is past 360; give it in degrees.")
    return lat, lon


def _gpx(text: str, date_order: str | None, zone: tzinfo | None) -> Track:
    """Track points; failing those, route points; failing those, waypoints."""
    root = parse_xml(text)
    if root.tag.rpartition("}")[2] != "gpx":
        raise ProtocolError("The file is XML but not GPX; convert it to GPX or to CSV.")
    kinds = [
        (kind, all_)
        for tag, kind in _POINT_TAGS.items()
        if (all_ := root.findall(f".//{{*}}{tag}"))
    ]
    if not kinds:
        raise ProtocolError("The file holds no points.")
    found = {f"Point {number}": element for number, element in enumerate(kinds[0][1], start=1)}
    places = [
        (at, *position_at(at, one.get("lat", ""), one.get("lon", ""))) for at, one in found.items()
    ]
    cells = [(at, one.findtext("{*}time", "")) for at, one in found.items()]
    times = parse_times(cells, date_order, zone)
    points = [Point(*place, time) for place, time in zip(places, times.values, strict=True)]
    unused = "".join(f"; its {kind} are not used" for kind, _ in kinds[1:])
    return Track(points, times.notices, [f"Format: GPX, from its {kinds[0][0]}{unused}."])


def _unpadded(data: bytes) -> bytes:
    """Some loggers fill each field to its width with zero bytes, under a plain header."""
    return _PADDING.sub(b"", data) if re.match(rb"[ -~]{8,}[\r\n]", data) else data


def _csv(text: str, date_order: str | None, zone: tzinfo | None, choices: Choices) -> Track:
    titles, rows, asides = timed_tables.open_table(text, choices, *_HEADERS)
    if not rows and not asides:
        raise ProtocolError("The file holds no points.")
    if titles is None:
        first = (rows or asides)[0]
        titles, choices = [""] * len(first.values), _bare(first, choices)
    reading = timed_tables.with_zone_settled(_reading(titles, rows or asides, choices), rows, zone)
    if "time" not in reading.parts:
        # Without times, only a position tells a place called Total from a row of totals.
        rows = sorted(rows + [row for row in asides if _is_place(reading, row)])
        asides = [row for row in asides if not _is_place(reading, row)]
    if not rows:
        raise ProtocolError("The file holds no points.")
    places = [position_in(reading, row) for row in rows]
    times = timed_tables.read_times(reading, rows, date_order, zone)
    points = [
        Point(f"Line {row.line}", *place, time, _accuracy(reading, row))
        for row, place, time in zip(rows, places, times.values, strict=True)
    ]
    notices = [
        *reading.warnings,
        *_unmarked(reading, rows),
        *times.notices,
        *timed_tables.left_out(asides),
    ]
    return Track(
        points, notices + _unread(reading, rows, points), timed_tables.sentences(reading, zone)
    )


def _bare(first: Row, choices: Choices) -> Choices:
    """Without a header, three columns are time,lat,lon, unless the user says otherwise."""
    if {"latitude", "pair"} & set(choices.columns.values()):
        return choices
    if len(first.values) != 3 or not any(re.search("[0-9]", value) for value in first.values[1:]):
        raise ProtocolError(f"Line {first.line}: {_NO_PLACE}")
    axes = AXES[::-1] if choices.order == LON_LAT else AXES
    usual = dict(zip(("#1", "#2", "#3"), ("time", *axes), strict=True))
    return replace(choices, columns=usual | dict(choices.columns), order=None)


def _reading(titles: list[str], rows: list[Row], choices: Choices) -> Reading:
    """A track does without its accuracy, so a doubt about that is only a warning."""
    sample = [row.values for row in rows[:: len(rows) // _SAMPLE + 1]]
    try:
        reading = make_reading(titles, sample, TRACK, choices)
        part = reading.parts.get("accuracy")
        if part and "%" in part.column and not part.chosen:
            raise Unclear(f"{quoted(part.column)} is no length.", reading, "accuracy")
    except Unclear as doubt:
        if doubt.role != "accuracy" or "accuracy" in choices.columns.values():
            raise
        reading = make_reading(titles, sample, [one for one in TRACK if one != doubt.role], choices)
        reading = replace(reading, warnings=(*reading.warnings, f"No accuracy is used. {doubt}"))
    if not reading.parts.keys() & {"latitude", "pair"}:
        raise ProtocolError(_NO_PLACE)
    if choices.order and "pair" not in reading.parts:
        raise ProtocolError(
            "The titles say which column is which axis; overrule them with --column."
        )
    return reading


def _is_place(reading: Reading, row: Row) -> bool:
    with suppress(ProtocolError):
        return bool(position_in(reading, row))
    return False


def _accuracy(reading: Reading, row: Row) -> float | None:
    """In metres. Loggers write 0, -1 or a word when they do not know it."""
    if not (found := _LENGTH.fullmatch(reading.cell("accuracy", row.values))):
        return None
    unit = unit_named(found[2]) if found[2] else reading.parts["accuracy"].unit or "m"
    # Whether 1,200 is a little or a lot follows from how the latitude is written.
    decimal = "," if "," in reading.cell("latitude", row.values) else "."
    number = _THOUSANDS.sub(lambda mark: decimal * (mark[0] == decimal), found[1])
    with suppress(ProtocolError):
        return parse_number(number, "accuracy") * METRES[unit] or None if unit else None
    return None


def _unmarked(reading: Reading, rows: list[Row]) -> Iterator[str]:
    """In a file that gives hemispheres in columns, degrees without one may have lost it."""
    if not any(f"{axis}_hemisphere" in reading.parts for axis in AXES):
        return
    for axis, side in zip(AXES, ("north", "east"), strict=True):
        if axis not in reading.parts or reading.parts[axis].hemisphere:
            continue
        blank = (row for row in rows if not reading.cell(f"{axis}_hemisphere", row.values))
        if row := next(
            (one for one in blank if reading.cell(axis, one.values)[-1].isdigit()), None
        ):
            yield (
                f"Line {row.line}: The {axis} has no hemisphere, so it is {side} unless it has a "
                "minus; --hemisphere changes that."
            )


def _unread(reading: Reading, rows: list[Row], points: list[Point]) -> list[str]:
    pairs = zip(rows, points, strict=True)
    found = [
        at.where for row, at in pairs if reading.cell("accuracy", row.values) and not at.accuracy
    ]
    if not found:
        return []
    return [
        f"Points whose accuracy is no length above 0: {len(found):,} (first: {found[0].lower()}). "
        "They are reported without one."
    ]
