"""Bytes to text, and text to numbers and times, however they were saved or typed.

No message repeats the value that it refuses: on a device that value may be a position.
"""

import codecs
import re
from datetime import UTC, datetime
from typing import Literal

from protocol.errors import ProtocolError

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u200b\u200e\u200f", " ")
    | dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2018\u2019\u00b4", "'")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
)
_LETTERS = {"latitude": ("N", "S"), "longitude": ("E", "W")}
# A spreadsheet's apostrophe may come first.
_COMPASS = re.compile(r"'?([NSEW]?) *([+-]?) *([0-9.,].*?) *([NSEW]?)")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_SEXAGESIMAL = re.compile(rf"""([0-9]{{1,3}})[°: ] *{_PART}(?: *[': ] *{_PART} *"?| *')?""")
_UNIX_TIME = re.compile(r"([0-9]{9,10})(\.[0-9]+)?|(?P<milliseconds>[0-9]{13})")
_CLOCK = re.compile(r"[0-9][T ][0-9]{2}")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Reads Unicode in any of its forms, and falls back on Windows-1252, as Excel writes it.

    `encoding` replaces the guess, but not a byte-order mark.
    """
    for candidate in _encodings(data, encoding):
        try:
            text = data.decode(candidate)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").removesuffix("\x1a")
    kind = "the encoding given" if encoding else "a known encoding"
    raise ProtocolError(f"This is not a text file in {kind}; save it as UTF-8.")


def parse_degrees(text: str, axis: Literal["latitude", "longitude"]) -> float:
    """Decimal degrees, or degrees, minutes and seconds, with a sign or with N, S, E or W."""
    plain = text.translate(_LOOKALIKES).strip().upper().replace("''", '"')
    if len(plain) > 100 or not (found := _COMPASS.fullmatch(plain)):
        raise ProtocolError(f"The {axis} is not a decimal number.")
    before, sign, angle, after = found.groups()
    degrees, letter = _angle(angle, axis), before + after
    if letter and letter not in _LETTERS[axis]:
        allowed = " or ".join(_LETTERS[axis])
        raise ProtocolError(f"The {axis} can only be marked {allowed}; are the columns swapped?")
    if letter and sign:
        raise ProtocolError(f"The {axis} has both a sign and a compass letter; keep only one.")
    return -degrees if sign == "-" or letter in ("S", "W") else degrees


def parse_number(text: str, what: str) -> float:
    """Takes a decimal point or a decimal comma."""
    plain = text.translate(_LOOKALIKES).strip().replace(",", ".")
    if len(plain) > 100 or not _NUMBER.fullmatch(plain):
        raise ProtocolError(f"The {what} is not a decimal number.")
    return float(plain)


def parse_moment(text: str) -> datetime:
    """ISO 8601, or Unix seconds or milliseconds. The result has no zone if the text has none."""
    plain = text.strip().upper().removesuffix(" UTC")
    if match := _UNIX_TIME.fullmatch(plain):
        return datetime.fromtimestamp(float(plain) / (1000 if match["milliseconds"] else 1), UTC)
    try:
        if _CLOCK.search(plain):
            return datetime.fromisoformat(text.strip().upper().replace(" UTC", "Z"))
    except ValueError:
        pass
    raise ProtocolError("The time cannot be read; write it as 2026-05-04T12:00:00Z.")


def _angle(text: str, axis: str) -> float:
    if not (found := _SEXAGESIMAL.fullmatch(text)):
        return parse_number(text.removesuffix("°"), axis)
    degrees, minutes, seconds = (parse_number(part, axis) for part in found.groups("0"))
    if minutes >= 60 or seconds > 60 or (found[3] and not minutes.is_integer()):
        raise ProtocolError(f"The {axis} has minutes or seconds that cannot be; check them.")
    return degrees + minutes / 60 + seconds / 3600


def _encodings(data: bytes, chosen: str | None) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if chosen:
        return (_known(chosen),)
    if data[:2].count(0) == 1:
        return ("utf-16-le" if data[0] else "utf-16-be",)
    return ("utf-8", "cp1252")


def _known(encoding: str) -> str:
    try:
        # Some codecs are Python's own, and no way to save a file.
        if "a".encode(encoding) and not re.search("escape|puny|idna", codecs.lookup(encoding).name):
            return encoding
    except (LookupError, ValueError):
        pass
    raise ProtocolError("That encoding is not known; give one such as utf-8 or windows-1250.")
