"""Who was seen when, from a CSV file; and the one spelling of an identifier.

No message repeats a value or an unknown title: either may be an identifier.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from protocol.errors import ProtocolError
from protocol.formats import timed_tables
from protocol.formats.columns import SIGHTING, Choices, Reading, make_reading
from protocol.formats.columns.draft import column_named, labels
from protocol.formats.columns.moments import names_time, names_usual_time
from protocol.formats.columns.reading import quoted
from protocol.formats.tables import Row
from protocol.formats.text import decode, encoding_sentence

MOST_BYTES = 50_000_000
LONGEST_IDENTIFIER = 256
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
    reading: list[str]
    """Which column gave what, in sentences."""
    first_line: int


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
    columns: Mapping[str, str] | None = None,
    sensor_name: str = "",
) -> Sightings:
    """`where` keeps the rows that have these values in these columns.

    `columns` gives a role to a title. `sensor_name` is that of the sensor, which is no visitor.
    """
    if len(data) > MOST_BYTES:
        raise ProtocolError(f"The file is over {MOST_BYTES // 10**6} MB; split it between periods.")
    choices = Choices(dict(columns or {}))
    text, encoding = decode(data, encoding)
    titles, rows, asides = timed_tables.open_table(text, choices, _is_usual, _is_likely)
    if titles is None and not (columns and rows):
        raise ProtocolError(
            "No column is named 'time'; start the file with time,identifier or name its columns "
            "with --column."
        )
    titles = titles or [""] * len(rows[0].values)
    if id_column:
        choices = Choices(
            {**choices.columns, _label(titles, id_column, "--id-column"): "identifier"}
        )
    rows = _kept(titles, rows, where or {})
    reading = make_reading(titles, [row.values for row in rows], SIGHTING, choices)
    reading = timed_tables.with_zone_settled(reading, rows, zone)
    column = reading.parts["identifier"].index
    if not (seen := [row for row in rows if _identifier(row, column)]):
        raise ProtocolError("The file holds no sightings.")
    times, notices = _times(reading, seen, date_order, zone)
    _check_one_sensor(reading, seen)
    notices = [*reading.warnings, *_alone(reading, seen, sensor_name), *notices]
    if blank := len(rows) - len(seen):
        notices.append(f"Rows without an identifier are left out: {blank:,}.")
    found = [Sighting(time, row.values[column]) for time, row in zip(times, seen, strict=True)]
    said = [*encoding_sentence(encoding), *timed_tables.sentences(reading, zone)]
    return Sightings(found, notices + timed_tables.left_out(asides), said, seen[0].line)


def kind_of(identifier: str) -> str:
    """How an identifier is understood, in words that do not give it away."""
    spelled = canonical(identifier).decode(errors="replace")
    if _hardware_address(spelled):
        return "a hardware address"
    return "a UUID" if _UUID.fullmatch(spelled) else "an identifier that is taken as written"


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


def _is_usual(titles: Sequence[str]) -> bool:
    return any(map(names_usual_time, titles))


def _is_likely(titles: Sequence[str]) -> bool:
    return sum(map(bool, titles)) > 1 and any(map(names_time, titles))


def _label(titles: list[str], title: str, flag: str) -> str:
    if (at := column_named(title, known := labels(titles))) is None:
        raise ProtocolError(f"{flag} must name one column of the header.")
    return known[at]


def _kept(titles: list[str], rows: list[Row], where: Mapping[str, str]) -> list[Row]:
    for title, value in where.items():
        column = labels(titles).index(_label(titles, title, "--where"))
        rows = [row for row in rows if _name(row.values[column]) == _name(value)]
        if not rows:
            raise ProtocolError("No row has the value given with --where; check its spelling.")
    return rows


def _name(text: str) -> str:
    return " ".join(text.split()).casefold()


def _check_one_sensor(reading: Reading, rows: list[Row]) -> None:
    names = {_name(reading.cell("sensor", row.values)): row.line for row in reversed(rows)}
    if len(names) < 2:
        return
    title, count = reading.parts["sensor"].column, len(names.keys() - {""})
    problem = f"The column {quoted(title)} names {count:,} sensors"
    if count == 1:
        problem = f"Line {names['']}: {quoted(title)} is blank, so this may be another sensor's"
    raise ProtocolError(
        f"{problem}; choose one with --where {quoted(title + '=VALUE')}, or count them as one "
        f"with --column {quoted('ignore=' + title)}."
    )


def _alone(reading: Reading, rows: list[Row], sensor_name: str) -> list[str]:
    """One value may be one visitor, but not if it is what the sensor is called."""
    part, first = reading.parts["identifier"], rows[0].values
    value = first[part.index].casefold()
    if part.chosen or any(row.values[part.index].casefold() != value for row in rows):
        return []
    if value in (sensor_name.casefold(), reading.cell("sensor", first).casefold()):
        raise ProtocolError(
            f"{quoted(part.column)} holds only the sensor's own name; name the column that says "
            "who was seen with --id-column."
        )
    return [f"{quoted(part.column)} has one value, so it counts one visitor."] * (len(rows) > 1)


def _times(
    reading: Reading, rows: list[Row], date_order: str | None, zone: tzinfo | None
) -> tuple[list[datetime], list[str]]:
    if "time" not in reading.parts:
        raise ProtocolError("No column is known to hold the time; name it with --column.")
    values, notices = timed_tables.read_times(reading, rows, date_order, zone)
    if None in values:
        line = rows[values.index(None)].line
        raise ProtocolError(f"Line {line}: The time is missing; add it, or remove the row.")
    return [value for value in values if value], notices
