"""The text of a Shapefile's table, and the code page that its parts declare."""

import codecs
import re
from collections.abc import Collection

from protocol.formats.text import UTF_8, decode

# Byte 29 of a .dbf, its language driver.
_DRIVERS = {
    "cp437": b"\x01\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "cp850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "cp852": b"\x1f\x22\x23\x40\x64\x87",
    "cp865": b"\x08\x17\x66",
    "cp866": b"\x26\x65",
    "cp874": b"\x50\x7c",
    "cp932": b"\x13\x7b",
    "cp936": b"\x4d\x7a",
    "cp949": b"\x4e\x79",
    "cp950": b"\x4f\x78",
    "cp1250": b"\xc8",
    "cp1251": b"\xc9",
    "cp1252": b"\x03\x57\x58\x59",
    "cp1253": b"\xcb",
    "cp1254": b"\xca",
    "cp1255": b"\x7d",
    "cp1256": b"\x7e",
    "cp1257": b"\xcc",
}
# A writer cuts a field's name or a long value at these widths, even inside a letter.
_WIDTHS = (10, 80, 254)
_END = b"\x1f"


def readings(
    texts: Collection[bytes], cpg: bytes, dbf: bytes, chosen: str | None
) -> tuple[list[str], str]:
    """And their encoding."""
    if not texts:
        return [], UTF_8
    declared = _named(cpg) or _driver(dbf)
    # Tools often write UTF-8 under a western default, so that declares nothing.
    encoding = chosen or (None if declared == "cp1252" else declared)
    if not encoding or re.match(r"(?i)utf.?8|cp65001", encoding):
        texts = list(map(_whole_letters, texts))
    found = decode(b"".join(text.replace(_END, b" ") + _END for text in texts), encoding)
    return found.text.split(_END.decode())[:-1], found.encoding


def _whole_letters(text: bytes) -> bytes:
    start, length = codecs.utf_8_decode(text, "replace", False)
    # After plain ASCII, a lone last byte is as likely a western letter.
    is_cut = len(text) in _WIDTHS and not start.isascii() and "\ufffd" not in start
    return text[:length] if is_cut else text


def _named(cpg: bytes) -> str | None:
    name = cpg[:40].decode("utf-8-sig", "replace").strip().lower()
    if name in ("", "system", "oem", "ansi"):
        return None
    if match := re.fullmatch(r"(?:iso)?[ _-]?8859[ _-]?(\d+)", name):
        return "cp1252" if match[1] == "1" else f"iso8859-{match[1]}"
    match = re.fullmatch(r"(?:ansi|oem|cp|windows)?[ _-]?(\d+)", name)
    return f"cp{match[1]}" if match else name


def _driver(dbf: bytes) -> str | None:
    return next((name for name, ids in _DRIVERS.items() if dbf[29:] and dbf[29] in ids), None)
