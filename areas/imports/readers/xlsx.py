"""An Excel workbook to raw features. Sheets are layers, and a formula gives its saved result.

The caller limits the archive's unpacked size. openpyxl reads its XML through defusedxml.
"""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal
from areas.imports.features import Options, RawFeature, as_text
from areas.imports.readers import table_rows
from areas.imports.readers.archives import Members
from areas.imports.readers.tools import tables as tool_tables
from protocol.formats.tables import Row, find_header

_LAST_ROW = 1_048_576
# From a row's first value to its end, so that rows with only a format do not count.
_FILLED_ROW = re.compile(rb"<(?:v|t)(?: [^<>]*+)?>[^<].*?(?:</row>|\Z)", re.DOTALL)


def check_size(members: Members) -> None:
    table_rows.check_rows(count_rows(members, table_rows.MOST_ROWS))


def count_rows(members: Members, most: int) -> int:
    """Counts rows in the bytes, since openpyxl takes ten seconds to get to the limit."""
    rows = 0
    for path, content in members.items():
        if path.match("xl/worksheets/*.xml") and rows <= most:
            rows += sum(1 for _ in islice(_FILLED_ROW.finditer(content), 1, most + 2))
    return rows


def read(data: bytes, layer: str, options: Options) -> list[RawFeature]:
    found: list[RawFeature] = []
    for title, rows in sheets(data).items():
        try:
            found += _features(title or layer, rows, options)
        except Refusal as refusal:
            if refusal.code == "too_large":
                raise
            # The other sheets may still be good.
            found.append(RawFeature(title, f"Sheet {shown(title)}", None, fault=str(refusal)))
    return found


def _features(title: str, rows: list[Row], options: Options) -> list[RawFeature]:
    if not rows:
        return []
    place = f"Sheet {shown(title)}, row"
    if tool_header := find_header(rows, tool_tables.is_header):
        under = (row for row in rows if row.line > tool_header.line)
        if found := tool_tables.features(tool_header, under, title, options, place):
            return found
    headers = (find_header(rows, is_header) for is_header in table_rows.header_tests(options))
    if (header := next(filter(None, headers), None)) is None:
        raise Refusal(table_rows.no_header(rows[0]))
    width = len(header.values)

    def body() -> Iterator[Row]:
        under = (row for row in rows if row.line > header.line)
        return (Row(row.line, (row.values + [""] * width)[:width]) for row in under)

    table_rows.check_size(header, body())
    return table_rows.features(header, body(), title, place)


def sheets(data: bytes) -> dict[str, list[Row]]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            found: dict[str, list[Row]] = {}
            for title, row in _rows(book):
                found.setdefault(title, []).append(row)
            return found
    except Refusal:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise Refusal(
            "The workbook is damaged, or defines XML entities; save it again as XLSX or CSV."
        ) from error


def _rows(book: Any) -> Iterator[tuple[str, Row]]:
    """Those that are not blank. Blank ones count as a cell, so that no gap is endless."""
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # A sheet's declared size may be far too large, or too small.
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values) or 1
            if cells > table_rows.MOST_CELLS or line > _LAST_ROW:
                raise table_rows.too_large(f"{table_rows.MOST_CELLS:,} cells or {_LAST_ROW:,} rows")
            if values and any(texts := [_text(value) for value in values]):
                yield sheet.title, Row(line, texts)


def _text(value: Any) -> str:
    return "" if value is None else (as_text(value) or str(value)).strip()
