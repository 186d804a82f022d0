"""CSV and TSV to raw features."""

import csv
from itertools import repeat

from areas.common.errors import Refusal
from areas.imports.exports.csv_export import FIRST_COLUMNS, HEADER
from areas.imports.features import Options, RawFeature
from areas.imports.readers import table_rows
from areas.imports.readers.tools import tables as tool_tables
from protocol.formats.tables import Row, find_table


def read(text: str, layer: str, options: Options) -> list[RawFeature]:
    table = find_table(text, tool_tables.is_header, keep_faults=True)
    return tool_tables.features(*table, layer, options) or _plain(text, layer, options)


def _plain(text: str, layer: str, options: Options) -> list[RawFeature]:
    for is_header in table_rows.header_tests(options):
        header, rows = find_table(text, is_header, keep_faults=True)
        if header is not None:
            break
    else:
        raise Refusal(table_rows.no_header(next(rows, None)))
    table_rows.check_size(header, rows)
    _, rows = find_table(text, is_header, keep_faults=True)
    if text.startswith((f"{FIRST_COLUMNS}\n", ",".join(HEADER) + "\n")):
        rows = map(_with_padding, rows, repeat(text.split("\n")))
    return table_rows.features(header, rows, layer)


def _with_padding(row: Row, lines: list[str]) -> Row:
    """In our own export, spaces around a name or an id belong to it."""
    line = lines[row.line - 1] if row.line <= len(lines) else ""
    exact = [] if "\r" in line else next(csv.reader([line]), [])
    if [value.strip() for value in exact] != row.values:
        return row
    kept = zip(HEADER, exact, row.values, strict=False)
    return row._replace(values=[a if key in ("name", "source_id") else b for key, a, b in kept])
