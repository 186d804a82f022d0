"""A list of devices to add: pasted text, a CSV file or a workbook.

A header says which columns hold the name and the group. Without one they are the first and the
second, and a list that could well mean something else is refused with the way to settle it.
"""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from areas.catalog.geometry.problems import counted, shown
from areas.common.errors import Refusal
from areas.common.spreadsheet import from_text
from areas.common.words import megabytes, some_of
from areas.devices.bulk_links import MOST_DEVICES, TOO_MANY, Entry
from areas.imports.readers import archives, xlsx
from protocol.formats.tables import MOST_TITLE_ROWS, Row, find_header, find_table
from protocol.formats.text import check_encoding, decode, encoding_sentence

MOST_BYTES = 2 * 10**6
_MOST_ROWS = MOST_DEVICES + MOST_TITLE_ROWS
_MOST_ROWS_ABOVE_A_LONE_TITLE = 5
_THING = "(?:device|vehicle|van|truck|phone|tracker|asset|unit)"
_NAME_TITLES = (
    rf"{_THING} ?name",
    "names?|naam|nom|nombre|nome",
    "devices?|vehicles?|label|full name|gerät|fahrzeug|voertuig|véhicule|vehículo",
    "registration|(?:licen[cs]e |number )?plate|kennzeichen|kenteken",
)
"""The first that a column matches wins."""
_GROUP_TITLES = ("(?:device )?groups?|group ?name|groep|groupe|gruppe|grupo|gruppo", "team")
_FENCE = re.compile(r"^```\w*(?=\r?$)", re.MULTILINE)
_HOW = 'put a first row above the list, with "name" over the names and "group" over any groups'


class DeviceList(NamedTuple):
    entries: list[Entry]
    notes: list[str]
    """What was left unread, and any encoding but UTF-8."""


def read_file(file: IO[bytes], encoding: str | None = None) -> DeviceList:
    check_encoding(encoding)
    if len(data := file.read(MOST_BYTES + 1)) > MOST_BYTES:
        raise Refusal(
            f"The file is larger than {megabytes(MOST_BYTES)}. {TOO_MANY}", "too_large", 413
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Refusal("The file is an old Excel (.xls) or encrypted file; save it as XLSX or CSV.")
    if archives.is_zip(data):
        return _from_workbook(data)
    text, encoding = decode(data, encoding)
    text = _FENCE.sub("", text)
    if re.match(r'\s*(?:<[?!a-zA-Z]|\[\s*["{]|\{\s*"|%PDF|\{\\rtf)', text):
        raise Refusal("The file is not a table; save the list as CSV or XLSX.")
    entries, notes = _from_text(text, is_file=True)
    name = min((entry.name for entry in entries), key=str.isascii, default="")
    return DeviceList(entries, notes + encoding_sentence(encoding, name and shown(name)))


def read_pasted(text: str) -> DeviceList:
    """Unless most lines have several columns, each line is a name, commas and all."""
    lines = re.split(r"\r\n?|\n", text := _FENCE.sub("", text), maxsplit=10 * _MOST_ROWS)
    rows = [Row(number, [line.strip()]) for number, line in enumerate(lines, 1) if line.strip()]
    split = sum(bool(re.search("[,;]", row.values[0])) for row in _limited(rows))
    if rows and _is_header(rows[0]) and not re.search("[,;\t]", lines[rows[0].line - 1]):
        return _listed(rows[0], rows[1:], "Line")
    if "\t" in text or split > max(1, len(rows) / 2):
        return _from_text(text, is_file=False)
    return _without_header(rows, "Line", is_file=False)


def _from_text(text: str, is_file: bool) -> DeviceList:
    header, rows = find_table(text, _is_header, keep_faults=True)
    if header:
        return _listed(header, _limited(rows), "Line")
    delimiters = "\t;|,"
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        text, delimiters = text[hint.end() :], hint[1]
    lines = [line for line in re.sub(r'"[^"]*"', "_", text).splitlines() if line.strip()]
    having = {mark: sum(mark in line for line in lines) for mark in delimiters}
    mark = max(having, key=having.__getitem__)
    # Under a header of our own, so that "#1" is not taken for a comment.
    _, rows = find_table(f"sep={mark}\nname\n{text}", lambda row: row.line == 2, keep_faults=True)
    whole = [
        Row(row.line - 2, [*row.values, *row.surplus], None if row.surplus else row.fault)
        for row in _limited(rows)
    ]
    if is_file and 0 < having[mark] < len(lines) / 2:
        raise Refusal(
            f"Only a few lines have a second column, which may be part of a name; {_HOW}."
        )
    return _without_header(whole, "Line", is_file)


def _from_workbook(data: bytes) -> DeviceList:
    members = archives.unpack(data, archives.Budget(), 0)
    if PurePosixPath("xl/workbook.xml") not in members:
        raise Refusal("The file is not an Excel workbook; save the list as XLSX or CSV.")
    if xlsx.count_rows(members, 10 * _MOST_ROWS) > 10 * _MOST_ROWS:
        raise Refusal(TOO_MANY, "too_large", 413)
    sheets = xlsx.sheets(data)
    headers = {title: find_header(rows, _is_header) for title, rows in sheets.items()}
    titles = [title for title in sheets if headers[title]] or list(sheets)
    if not titles:
        return DeviceList([], [])
    if len(titles) > 1:
        named = some_of([shown(title) for title in titles], 5)
        raise Refusal(f"The sheets {named} could each be the list; keep only one.")
    rows, header = _limited(sheets[titles[0]]), headers[titles[0]]
    if header:
        found = _listed(header, [row for row in rows if row.line > header.line], "Row")
    else:
        found = _without_header(rows, "Row", is_file=True)
    if len(sheets) > 1:
        found.notes.append(f"Only the sheet {shown(titles[0])} was read.")
    return found


def _limited(rows: Iterable[Row]) -> list[Row]:
    if len(first := list(islice(rows, _MOST_ROWS + 1))) > _MOST_ROWS:
        raise Refusal(TOO_MANY, "too_large", 413)
    return first


def _is_header(row: Row) -> bool:
    if sum(map(bool, row.values)) == 1 and row.line > _MOST_ROWS_ABOVE_A_LONE_TITLE + 1:
        return False
    return bool(_columns(row, _NAME_TITLES))


def _columns(header: Row, titles: Iterable[str]) -> list[int]:
    plain = [" ".join(re.findall(r"[^\W_]+|[,;|]", value.casefold())) for value in header.values]
    for title in titles:
        if found := [number for number, text in enumerate(plain) if re.fullmatch(title, text)]:
            return found
    return []


def _listed(header: Row, rows: list[Row], unit: str) -> DeviceList:
    names, groups = _columns(header, _NAME_TITLES), _columns(header, _GROUP_TITLES)
    for what, columns in (("name", names), ("group", groups)):
        if len(columns) > 1:
            raise Refusal(f"{unit} {header.line}: Two columns could hold the {what}; remove one.")
    notes = []
    unread = [shown(v) for n, v in enumerate(header.values) if v and n not in names + groups]
    if unread:
        notes.append(f"{counted(len(unread), 'column')} went unread: {some_of(unread, 5)}.")
    if header.line > 1:
        notes.append(f"The list was read from under its header, in {unit.lower()} {header.line}.")
    body = [row for row in rows if row.values != header.values]
    return DeviceList([_entry(row, unit, names[0], *groups) for row in body], notes)


def _without_header(rows: list[Row], unit: str, is_file: bool) -> DeviceList:
    rows = [row for row in rows if not re.match(r"# +[^\W\d]", row.values[0])]
    used = sorted({number for row in rows for number, value in enumerate(row.values) if value})
    if len(used) > 2:
        raise Refusal(f"The list has {len(used)} columns and no header that is known; {_HOW}.")
    entries = [_entry(row, unit, *used or [0]) for row in rows]
    if len(entries) > 2 and len({entry.group for entry in entries} - {""}) == len(entries):
        raise Refusal(
            f"The second column differs in every row, so it may not be a group; {_HOW}. "
            "Put quotes around a name that holds a comma."
        )
    if entries and _columns(Row(0, [entries[0].group]), _GROUP_TITLES[:1]):
        return DeviceList(entries[1:], [f"{entries[0].place} was read as the header."])
    numbered = [bool(re.search(r"\d", entry.name)) for entry in entries]
    if (
        is_file
        and len(entries) > 3
        and not numbered[0]
        and all(numbered[min(3, len(entries) - 3) :])
    ):
        first = entries[0]
        raise Refusal(f"{first.place}: {shown(first.name)} may be a title or a name; {_HOW}.")
    return DeviceList(entries, [])


def _entry(row: Row, unit: str, *columns: int) -> Entry:
    if row.fault:
        raise Refusal(f"{unit} {row.line}: {row.fault}")
    values = (row.values[column] if column < len(row.values) else "" for column in columns)
    return Entry(f"{unit} {row.line}", *map(_tidied, values))


def _tidied(value: str) -> str:
    text = unicodedata.normalize("NFC", from_text(value))
    return text.replace("\u00a0", " ").strip(" \u200b\ufeff")
