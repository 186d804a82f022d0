"""`lat,lon` lines, typed or saved, to positions: all of them or none."""

import re

from protocol.errors import ProtocolError
from protocol.formats.columns import make_reading, names_place
from protocol.formats.columns.roles import AXES, POINT
from protocol.formats.tables import Row, find_table
from protocol.formats.text import decode
from protocol.formats.tracks import position_at, position_in

# The first that cuts a line in two holds. A bare comma comes last: it may be a decimal comma.
_SEPARATORS = (
    r"[;\t|]",
    r'",|,(?=")',
    r"[ ,]+(?=[EWew] ?[0-9])",
    r"(?<=.[NSns])[ ,]+(?=[0-9])",
    r", +| +,",
    r" +",
    r",",
)
# A comment, a code fence or Excel's hint; but not a failed cell, such as #N/A.
_NO_DATA = re.compile(r"#(?![A-Z]+[/!?])|```|sep=.?$")
_LONGEST_TYPED = 200
_SAMPLE = 1000


def parse_positions(data: bytes) -> list[tuple[float, float]]:
    text = decode(data).text
    lines = [_typed(n, line) for n, line in enumerate(re.split(r"\r\n?|\n", text), start=1)]
    table = [row for row in lines if any(row.values)]
    start = next((n for n, row in enumerate(table) if _is_typed_header(row)), None)
    if start is not None:
        return _under(table[start], [_pair(row) for row in table[start + 1 :]])
    if re.search("lat", text, re.IGNORECASE):
        header, saved = find_table(text, _is_header)
        if header is not None:
            return _under(header, list(saved))
    return [position_at(f"Line {row.line}", *_pair(row).values) for row in table]


def _typed(number: int, line: str) -> Row:
    """Each line on its own, since people do not keep to one separator."""
    plain = re.sub(r"[^\S\t]", " ", line).strip(" \t,;")
    if _NO_DATA.match(plain):
        return Row(number, [])
    if plain[:1] + plain[-1:] in ("()", "[]"):
        plain = plain[1:-1].strip()
    for separator in _SEPARATORS if len(plain) <= _LONGEST_TYPED else ():
        if len(values := re.split(separator, plain)) == 2:
            return Row(number, [_unquoted(value.strip()) for value in values])
    return Row(number, [plain])


def _unquoted(value: str) -> str:
    return value[1:].removesuffix('"').replace('""', '"') if value.startswith('"') else value


def _is_header(row: Row) -> bool:
    return names_place(row.values, AXES)


def _is_typed_header(row: Row) -> bool:
    text = "".join(row.values).lower()
    return (
        len(row.values) == 2 and "lat" in text and not re.search("[,;]", text) and _is_header(row)
    )


def _pair(row: Row) -> Row:
    if len(row.values) != 2:
        raise ProtocolError(
            f"Line {row.line}: Expected lat,lon, as in 50.8467,4.3525; "
            "other columns need a header that names 'lat' and 'lon'."
        )
    return row


def _under(header: Row, table: list[Row]) -> list[tuple[float, float]]:
    reading = make_reading(header.values, [row.values for row in table[:_SAMPLE]], POINT)
    return [position_in(reading, row) for row in table]
