"""Bytes to text, and text to numbers and degrees, however they were saved or typed.

No message repeats the value that it refuses: on a device that value may be a position.
"""

import codecs
import re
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
# A word with no ASCII letter, as in Cyrillic or Chinese; or an accent as UTF-8 writes it.
_NOT_WESTERN = re.compile(rb"(?!(.)\1)[\xa1-\xff]{5}|\xc3[\xa0-\xbf]|\xe2\x80[\x90-\xa6]")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u200b\u200e\u200f", " ")
    | dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2018\u2019\u00b4", "'")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789+-.,"}  # Full-width forms.
)
_LETTERS = {"latitude": ("N", "S"), "longitude": ("E", "W")}
# A spreadsheet's apostrophe may come first.
_COMPASS = re.compile(r"'?([NSEW]?) *([+-]?) *([0-9.,].*?) *([NSEW]?)")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_SEXAGESIMAL = re.compile(rf"""([0-9]{{1,3}})[°: ] *{_PART}(?: *[': ] *{_PART} *"?| *')?""")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Reads Unicode in any of its forms, and falls back on Windows-1252, as Excel writes it.

    `encoding` replaces the guess, but not a byte-order mark.
    """
    for candidate in _encodings(data, encoding):
        try:
            text = data.decode(candidate)
        except UnicodeError:
            continue
        if candidate == "cp1252" and not encoding:
            _check_western(data)
        if "\0" not in text:
            return text.lstrip("\ufeff").removesuffix("\x1a")
    kind = "the encoding given" if encoding else "a known encoding"
    raise ProtocolError(f"This is not a text file in {kind}; save it as UTF-8.")


def was_guessed(word: str, data: bytes) -> bool:
    """Whether a word with accents stands in these bytes as Windows-1252 writes it, undeclared."""
    try:
        return word.encode("cp1252") in data and not data.startswith((b"<?xml", b"PK"))
    except UnicodeError:
        return False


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


def _check_western(data: bytes) -> None:
    """Almost any bytes decode as Windows-1252, so look for signs that they are something else."""
    if found := _NOT_WESTERN.search(data):
        line = data.count(b"\n", 0, found.start()) + 1
        raise ProtocolError(
            f"Line {line}: The text is neither all UTF-8 nor Windows-1252; save the file as UTF-8, "
            "or name its encoding."
        )


def _known(encoding: str) -> str:
    try:
        # Some codecs are Python's own, and no way to save a file.
        if "a".encode(encoding) and not re.search("escape|puny|idna", codecs.lookup(encoding).name):
            return encoding
    except (LookupError, ValueError):
        pass
    raise ProtocolError("That encoding is not known; give one such as utf-8 or windows-1250.")
