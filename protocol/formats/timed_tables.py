"""What tables of points and of sightings share: the header, the rows that are no data, the times.

No message repeats a value.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import partial
from typing import NamedTuple

from protocol.formats.columns import IGNORE, Choices, Reading, Unclear
from protocol.formats.columns.draft import column_named
from protocol.formats.columns.moments import is_clock, joined, zone_in
from protocol.formats.columns.reading import quoted
from protocol.formats.tables import Row, find_table
from protocol.formats.times import Times, has_zone, is_date, is_time, parse_times, parse_zone

_TOTAL = re.compile(
    r"(?<![^\W_])(?:(?:sub)?tota(?:ls?|al|le|ux)|sum|summe|gesamt|count|average|mean|\d+ rows)"
    r"(?![^\W_])",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\b(?:utc|gmt|iso|iso8601|unix|epoch|local|yyyy|hh|m?s|sec|seconds|deg|degrees|dbm?|m|text"
    r"|string|hex|units?|(?:date)?time|timestamp)\b|°|^[-=]+$|^[(\[].*[)\]]$",
    re.IGNORECASE,
)
_STANDARD = re.compile(r"iso[ -]?8601|wgs[ -]?84|rfc ?3339|1970|24 ?h|eui-?48", re.IGNORECASE)
_UTC = re.compile(r"(?:(?:Etc/)?(?:UTC|GMT)|Z)?(?:[-+][0:]+)?", re.IGNORECASE)
_MOST_NAMED = 5


class Table(NamedTuple):
    titles: list[str] | None
    rows: list[Row]
    asides: list[Row]
    """Totals, units and repeats of the header."""


def open_table(text: str, choices: Choices, *headers: Callable[[Sequence[str]], bool]) -> Table:
    """The header is a row that has the chosen titles, or that one of the tests accepts."""
    tests = list(headers)
    if chosen := [title for title in choices.columns if not re.fullmatch(r"#\d+", title)]:
        is_enough = any(role != IGNORE for role in choices.columns.values())
        tests.insert(0 if is_enough else len(tests), partial(_has_all, chosen))
    for test in tests:
        header, body = find_table(text, partial(_is_header, test))
        if header:
            break
    rows = list(body)
    if not header and choices.columns and rows and not any(map(_is_value, rows[0].values)):
        header = rows.pop(0)
    titles = header.values if header else None
    asides = [row for at, row in enumerate(rows) if _is_aside(row.values, at, titles)]
    lines = {row.line for row in asides}
    return Table(titles, [row for row in rows if row.line not in lines], asides)


def left_out(asides: list[Row]) -> list[str]:
    if not asides:
        return []
    lines = ", ".join(f"line {row.line}" for row in asides[:_MOST_NAMED])
    more = f" and {len(asides) - _MOST_NAMED:,} more" if len(asides) > _MOST_NAMED else ""
    return [f"Left out as totals, units or titles: {lines}{more}."]


def with_zone_settled(reading: Reading, rows: Sequence[Row], zone: tzinfo | None) -> Reading:
    """A column of zones may say how to read the times, or only where the clock stood."""
    part = reading.parts.get("zone")
    if part is None or part.chosen:
        return reading
    if zone:
        parts = {role: one for role, one in reading.parts.items() if one is not part}
        warning = f"{quoted(part.column)} is not used, as --time-zone is given."
        return replace(reading, parts=parts, warnings=(*reading.warnings, warning))
    if not all(_UTC.fullmatch(row.values[part.index]) for row in rows):
        raise Unclear(
            f"The times may be in UTC or in the zones of {quoted(part.column)}; give "
            f"--time-zone UTC or --column {quoted('zone=' + part.column)}.",
            reading,
            "zone",
        )
    return reading


def read_times(
    reading: Reading, rows: Sequence[Row], date_order: str | None, zone: tzinfo | None
) -> Times:
    cells = [(f"Line {row.line}", _time_text(reading, row)) for row in rows]
    titled = _title_zone(reading, zone)
    values, notices = parse_times(cells, date_order, parse_zone(titled) if titled else zone)
    if titled and zone not in (None, UTC):
        title = quoted(reading.parts["time"].column)
        notices.append(
            f"{title} is in UTC, so --time-zone is not used; to overrule the title, also name "
            "the time with --column."
        )
    return Times(values, notices)


def _title_zone(reading: Reading, zone: tzinfo | None) -> str | None:
    """The zone that a title gives to the times that name none, unless the user's `zone` wins."""
    parts = [reading.parts[role] for role in ("time", "date") if role in reading.parts]
    titled = next(filter(None, (zone_in(part.column) for part in parts)), None)
    is_overruled = zone and titled and (parts[0].chosen or titled not in ("UTC", "GMT"))
    return None if is_overruled else titled


def sentences(reading: Reading, zone: tzinfo | None) -> list[str]:
    titled = _title_zone(reading, zone)
    return reading.sentences() + ([f"Zone: {titled}, as the title says."] if titled else [])


def _has_all(chosen: list[str], titles: Sequence[str]) -> bool:
    return all(column_named(title, titles) is not None for title in chosen)


def _is_header(test: Callable[[Sequence[str]], bool], row: Row) -> bool:
    """A row with a date, such as "Date:,2026-05-04", is a remark above the header."""
    return test(row.values) and not any(map(_is_when, row.values))


def _time_text(reading: Reading, row: Row) -> str:
    text = reading.cell("time", row.values)
    if "date" in reading.parts:
        text = joined(reading.cell("date", row.values), text)
    if text and (own := reading.cell("zone", row.values)) and not has_zone(text):
        return f"{text} {own}"
    return text


def _is_aside(values: list[str], at: int, titles: list[str] | None) -> bool:
    if values == titles:
        return True
    text = " ".join(values)
    is_units = at < 2 and not re.search(r"\d", _STANDARD.sub("", text))
    if is_units and any(_UNIT.search(value[:100]) for value in values):
        return True
    return bool(_TOTAL.search(text)) and not any(map(_is_when, values))


def _is_when(value: str) -> bool:
    return is_time(value) or (is_clock(value) and ":" in value) or _is_day(value)


def _is_day(value: str) -> bool:
    return not value.isdigit() and is_date(value)


def _is_value(value: str) -> bool:
    return bool(re.match(r"[-+]?\d", value)) or _is_when(value)
