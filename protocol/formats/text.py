"""Bytes to text, and text to numbers and degrees, however they were saved or typed.

No message repeats the value that it refuses: on a device that value may be a position.
"""

import codecs
import re
from typing import Literal, NamedTuple

from protocol.errors import ProtocolError
from protocol.formats.option_names import option

UTF_8, WESTERN = "UTF-8", "Windows-1252"
_MARKED = ("utf_16", "utf_32")
"""The library takes these only after their byte-order mark, and then before any other."""
_UNMARKED = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
# Windows programs declare Unicode, ASCII or Latin-1, and write Windows-1252.
_DECLARED = re.compile(
    rb"""(?i)\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']"""
    rb"""(?!utf|(?:us-)?ascii|(?:iso.?8859|latin).?1\b)([\w.-]{1,40})"""
)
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


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(data: bytes, chosen: str | None = None) -> Decoded:
    """The one way from a file's bytes to its text. Only a byte-order mark beats the user's choice.

    Otherwise it is Unicode if it can be, and else in the code page that XML declares, or in
    Windows-1252, as Excel writes it. That may be wrong, so show the user `encoding_sentence`.
    """
    from charset_normalizer import from_bytes  # Only a command that reads a file loads it.

    # Given a sample to judge, the library reads some short UTF-8 as Windows-1252.
    found = from_bytes(
        data, steps=1, chunk_size=0, cp_isolation=_allowed(data, chosen), preemptive_behaviour=False
    ).best()
    if found is None or "\0" in str(found):
        kind = "the encoding given" if chosen else "a known encoding"
        raise ProtocolError(
            f"This is not a text file in {kind}; save it as UTF-8, or set {option('encoding')}."
        )
    name = found.encoding.upper().replace("_", "-").replace("CP125", "Windows-125")
    return Decoded(str(found).lstrip("\ufeff").removesuffix("\x1a"), name)


def check_encoding(name: str | None) -> None:
    if name and not _codec(name):
        raise ProtocolError(
            "That encoding is not known as one for text files; give one such as utf-8 or "
            "windows-1250."
        )


def encoding_sentence(encoding: str, quoted_name: str = "") -> list[str]:
    """For a reading. UTF-8 goes without saying."""
    example = f", in which a name reads {quoted_name}" if quoted_name else ""
    return [] if encoding == UTF_8 else [f"Encoding: {encoding}{example}."]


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


def _allowed(data: bytes, chosen: str | None) -> list[str]:
    check_encoding(chosen)
    if data.startswith(codecs.BOM_UTF8):
        return ["utf_8"]
    if chosen:
        return [*_MARKED, _codec(chosen)]
    # If these were always allowed, the library would read some Western text as Chinese.
    if data[:2].count(0) == 1:
        return ["utf_16_le" if data[0] else "utf_16_be"]
    declared = _DECLARED.match(data)
    return [*_MARKED, "utf_8", _codec(declared[1].decode() if declared else "") or "cp1252"]


def _codec(name: str) -> str:
    """The library's name for it. Empty for one that is no way to save a file, as unicode_escape."""
    from charset_normalizer.constant import IANA_SUPPORTED
    from charset_normalizer.utils import iana_name

    try:
        known = codecs.lookup(name).name
        codec = iana_name(_UNMARKED.get(known, known))
    except (LookupError, ValueError):
        return ""
    return codec if codec in IANA_SUPPORTED else ""
