"""CSV as spreadsheets save it: commas, semicolons or tabs, and any line ending."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from protocol.errors import ProtocolError

LATITUDE_NAMES = ("lat", "latitude")
LONGITUDE_NAMES = ("lon", "lng", "long", "longitude")


class Row(NamedTuple):
    line: int
    values: list[str]


def rows(text: str) -> Iterator[Row]:
    """The rows that are not blank, each with its line number and as wide as the first."""
    lines = io.StringIO(text, newline=None)
    hint = re.match(r"sep=([,;\t|])[\r\n]", text)
    delimiter = hint[1] if hint else _delimiter(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    width = 0
    try:
        for values in reader:
            if any(map(str.strip, values)) and not (hint and reader.line_num == 1):
                width = width or len(values)
                yield _fitted(Row(reader.line_num, [value.strip() for value in values]), width)
    except csv.Error:
        raise ProtocolError(
            f"Line {reader.line_num}: This is not valid CSV; look for an unclosed quote."
        ) from None


def find_column(header: Row, names: Collection[str]) -> int | None:
    """Ignores case, and a unit in brackets after the name."""
    titles = [re.split(r"[(\[]", title)[0].strip().casefold() for title in header.values]
    found = [index for index, title in enumerate(titles) if title in names]
    if len(found) > 1:
        first, second = (titles[index] for index in found[:2])
        raise ProtocolError(f"Columns '{first}' and '{second}' mean the same; keep only one.")
    return found[0] if found else None


def _delimiter(text: str) -> str:
    first_line = re.split(r"[\r\n]", text.lstrip(), maxsplit=1)[0]
    unquoted = re.sub(r'"[^"]*"', "", first_line)
    # Commas come last: beside another delimiter they are decimal commas.
    return next((mark for mark in "\t;" if mark in unquoted), ",")


def _fitted(row: Row, width: int) -> Row:
    if any(row.values[width:]):
        raise ProtocolError(
            f"Line {row.line}: There are {len(row.values)} values, but the first row has {width}; "
            "put quotes around a value that holds a comma."
        )
    return Row(row.line, (row.values + [""] * width)[:width])
