"""Text to parsed JSON, within the limits: one document, or one to a line."""

import json
import re
from typing import Any

from areas.catalog.geometry.limits import check_features, check_vertices, too_large
from areas.common.errors import Refusal

# Parsed JSON takes up to thirty times its size in memory, so its parts are counted first.
_MOST_PARTS = {b"{": (600_000, "objects"), b"[": (3_000_000, "lists"), b",": (8_000_000, "values")}
_NUMBERS_ALIKE = bytes.maketrans(b"-123456789", b"0" * 10)
_GAP = re.compile(r"[ \t\r\n\x1e\ufeff]*")  # RFC 8142 puts 0x1e before each document.
_NEXT = re.compile(r"[ \t\r\n\x1e\ufeff]*(?:,[ \t]*[\r\n]\s*)?")
_DECODER = json.JSONDecoder(strict=False)


def documents(text: str) -> list[Any]:
    _check_size(text.encode())
    try:
        return _parsed(text)
    except json.JSONDecodeError as error:
        raise Refusal(
            f"The file is not valid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg}); correct it, or export it again."
        ) from None
    except (RecursionError, ValueError):
        raise Refusal("The file nests too deeply or has too long a number for GeoJSON.") from None


def _check_size(data: bytes) -> None:
    bare = data.translate(_NUMBERS_ALIKE, b" \t\r\n")
    check_features(bare.count(b'"type":"Feature"'))
    check_vertices(bare.count(b"[0") - bare.count(b'"bbox":[0'))
    if b"[" * 200 in bare:
        raise Refusal("The file nests too deeply for GeoJSON; check its brackets.")
    for mark, (most, parts) in _MOST_PARTS.items():
        if bare.count(mark) > most:
            raise too_large(f"has more than {most:,} JSON {parts}")


def _parsed(text: str) -> list[Any]:
    found: list[Any] = []
    place = _past(_GAP, text, 0)
    while place < len(text) or not found:
        document, end = _DECODER.raw_decode(text, place)
        if not isinstance(document, dict | list):
            raise json.JSONDecodeError("Expecting an object or a list", text, place)
        found.append(document)
        check_features(len(found))
        place = _past(_NEXT, text, end)
    return found


def _past(gap: re.Pattern[str], text: str, place: int) -> int:
    return found.end() if (found := gap.match(text, place)) else place
