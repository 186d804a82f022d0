"""Who was seen when, from a CSV file; and the one spelling of an identifier.

No message repeats a value or an unknown title: either may be an identifier.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping
from datetime import datetime, tzinfo
from typing import NamedTuple

from protocol.errors import ProtocolError
from protocol.formats.tables import Row, find_table
from protocol.formats.text import decode
from protocol.formats.times import parse_times

MOST_BYTES = 50_000_000
LONGEST_IDENTIFIER = 256
# Titles are compared without case, spaces or punctuation.
_TIME_NAMES = ("time", "timestamp", "datetime", "ts", "seenat", "timeutc", "frametimeepoch")
_ID_NAMES = (
    "identifier", "deviceid", "device", "mac", "macaddress", "address", "wlansa", "ticket",
    "ticketid", "ticketnumber", "card", "cardid", "badge", "badgeid", "tag", "tagid", "uid",
)  # fmt: skip
_SENSOR = re.compile(
    "(sensor|scanner|sniffer|reader|receiver|gate|door|node|station|location|site|ap|accesspoint)"
    "(id|name|no|nr|number|mac)?"
)
_OCTETS = re.compile(r"[0-9a-f]{1,2}([-:. ])(?:[0-9a-f]{1,2}\1){4}[0-9a-f]{1,2}")
_WHOLE = re.compile(r"[0-9a-f]{4}([-:. ]?)[0-9a-f]{4}\1[0-9a-f]{4}|[0-9a-f]{6}[-:][0-9a-f]{6}")
# Without a letter, 12.3.4 is more likely a seat than an address that lost its zeros.
_SHORT_CISCO = re.compile(r"(?=.*[a-f])[0-9a-f]{1,4}(\.[0-9a-f]{1,4}){2}")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_ADDRESS_AND_MORE = re.compile(r"(?:^|[\s,;])(?:[0-9a-f]{1,2}[-:]){5}[0-9a-f]{1,2}(?:$|[\s,;])")
_ROUNDED = re.compile(r"\d[.,]\d+e\+\d+")


class Sighting(NamedTuple):
    time: datetime
    identifier: str


class Sightings(NamedTuple):
    rows: list[Sighting]
    notices: list[str]


def canonical(identifier: str) -> bytes:
    """Empty for a blank. Only addresses and UUIDs are respelled: tickets 042 and 42 differ."""
    text = identifier.strip().lstrip("\ufeff").strip("\"'")
    if len(text) > LONGEST_IDENTIFIER:
        raise ProtocolError(f"An identifier is over {LONGEST_IDENTIFIER} characters long.")
    lower = text.lower()
    if address := _hardware_address(lower):
        return address.encode()
    if re.search(r"[\x00-\x1f]", text) or _ADDRESS_AND_MORE.search(lower):
        raise ProtocolError("An identifier comes with other text; give it alone, in UTF-8.")
    if _ROUNDED.fullmatch(lower):
        raise ProtocolError("A spreadsheet has rounded an identifier; export that column as text.")
    text = lower if _UUID.fullmatch(lower) else unicodedata.normalize("NFC", text)
    return text.encode(errors="surrogatepass")


def parse_sightings(
    data: bytes,
    *,
    date_order: str | None = None,
    zone: tzinfo | None = None,
    encoding: str | None = None,
    id_column: str | None = None,
    where: Mapping[str, str] | None = None,
) -> Sightings:
    """`where` keeps the rows that have these values in these columns."""
    if len(data) > MOST_BYTES:
        raise ProtocolError(f"The file is over {MOST_BYTES // 10**6} MB; split it between periods.")
    header, body = find_table(decode(data, encoding), lambda row: bool(_time_columns(row)))
    if header is None:
        raise ProtocolError("No column is named 'time'; start the file with: time,identifier")
    column, rows = _id_column(header, id_column), _chosen(header, list(body), where or {})
    _check_one_sensor(header, rows, column)
    seen = [row for row in rows if _identifier(row, column)]
    if not seen:
        raise ProtocolError("The file holds no sightings.")
    times, notices = _times(header, seen, date_order, zone)
    if blank := len(rows) - len(seen):
        notices.append(f"Rows without an identifier are left out: {blank:,}.")
    pairs = zip(times, seen, strict=True)
    return Sightings([Sighting(time, row.values[column]) for time, row in pairs], notices)


def _hardware_address(text: str) -> str | None:
    if match := _OCTETS.fullmatch(text):
        return "".join(part.zfill(2) for part in text.split(match[1]))
    if _WHOLE.fullmatch(text):
        return re.sub("[-:. ]", "", text)
    if _SHORT_CISCO.fullmatch(text):
        return "".join(part.zfill(4) for part in text.split("."))
    return None


def _identifier(row: Row, column: int) -> bytes:
    try:
        return canonical(row.values[column])
    except ProtocolError as error:
        raise ProtocolError(f"Line {row.line}: {error}") from None


def _plain(title: str) -> str:
    return re.sub(r"(?<=.)[(\[].*|[\W_]", "", title.casefold())


def _columns(header: Row, names: Collection[str]) -> list[int]:
    return [index for index, title in enumerate(header.values) if _plain(title) in names]


def _named(header: Row, title: str, option: str) -> int:
    exact = [index for index, value in enumerate(header.values) if value == title]
    if len(found := exact or _columns(header, [_plain(title)])) != 1:
        raise ProtocolError(f"{option} must name one column of line {header.line}.")
    return found[0]


def _time_columns(header: Row) -> list[int]:
    return _columns(header, _TIME_NAMES) or _columns(header, ["date"])


def _id_column(header: Row, chosen: str | None) -> int:
    if chosen:
        return _named(header, chosen, "--id-column")
    # Beside a better name, "id" numbers the rows.
    found = _columns(header, _ID_NAMES) or _columns(header, ["id"])
    if len(found) != 1:
        problem = "Several columns may hold" if found else "No column is known to hold"
        raise ProtocolError(f"{problem} the identifier; name one with --id-column.")
    return found[0]


def _chosen(header: Row, rows: list[Row], where: Mapping[str, str]) -> list[Row]:
    for title, value in where.items():
        column = _named(header, title, "--where")
        rows = [row for row in rows if row.values[column].casefold() == value.strip().casefold()]
        if not rows:
            raise ProtocolError("No row has the value given with --where; check its spelling.")
    return rows


def _check_one_sensor(header: Row, rows: list[Row], id_column: int) -> None:
    for column, title in enumerate(header.values):
        if column != id_column and _SENSOR.fullmatch(_plain(title)):
            count = len({row.values[column].casefold() for row in rows})
            if count > 1:
                raise ProtocolError(
                    f"The column '{title}' names {count:,} sensors; choose one with "
                    f"--where '{title}=VALUE', or remove the column to count them as one."
                )


def _times(
    header: Row, rows: list[Row], date_order: str | None, zone: tzinfo | None
) -> tuple[list[datetime], list[str]]:
    column, *others = _time_columns(header)
    if others:
        raise ProtocolError("Several columns hold a time; keep only one.")
    day = next((index for index in _columns(header, ["date"]) if index != column), None)
    cells = [(f"Line {row.line}", _time_text(row, column, day)) for row in rows]
    values, notices = parse_times(cells, date_order, zone)
    return [value for value in values if value], notices


def _time_text(row: Row, column: int, day: int | None) -> str:
    if not (text := row.values[column]):
        raise ProtocolError(f"Line {row.line}: The time is missing; add it, or remove the row.")
    is_clock = day is not None and re.match(r"\d\d?:", text)
    return f"{row.values[day]} {text}" if day is not None and is_clock else text
