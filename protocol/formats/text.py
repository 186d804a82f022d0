"""Bytes to text, and text to numbers and times, however they were saved or typed.

No message repeats the value that it refuses: on a device that value may be a position.
"""

import codecs
import re
from datetime import UTC, datetime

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
_UNIX_TIME = re.compile(r"([0-9]{9,10})(\.[0-9]+)?|(?P<milliseconds>[0-9]{13})")
_CLOCK = re.compile(r"[0-9][T ][0-9]{2}")


def decode(data: bytes) -> str:
    """Reads Unicode in any of its forms, and falls back on Windows-1252, as Excel writes it."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ProtocolError("This is not a text file in a known encoding; save it as UTF-8.")


def parse_number(text: str, what: str) -> float:
    """Takes a decimal point or a decimal comma."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")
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


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if data[:2].count(0) == 1:
        return ("utf-16-le" if data[0] else "utf-16-be",)
    return ("utf-8", "cp1252")
