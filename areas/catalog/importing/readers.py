"""Bytes to raw features. The content decides the reader, never the file's name."""

from areas.catalog.importing import geojson
from areas.catalog.importing.features import Options, RawFeature
from areas.common.errors import Refusal
from protocol.formats.text import decode

MOST_FILE_BYTES = 50 * 10**6
MOST_FEATURES = 100_000
_OTHER_FORMATS = {b"PK\x03\x04": "a zip archive", b"SQLite format": "a GeoPackage or database"}


def read(data: bytes, layer: str, options: Options) -> list[RawFeature]:
    """`layer` names the features of a file that has no name for them."""
    if len(data) > MOST_FILE_BYTES:
        raise _too_large(f"is larger than {MOST_FILE_BYTES // 10**6} MB")
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Refusal(f"The file is {kind}, not GeoJSON; save it as GeoJSON.")
    features = geojson.read(decode(data), layer)
    if len(features) > MOST_FEATURES:
        raise _too_large(f"has more than {MOST_FEATURES:,} features")
    return features


def _too_large(problem: str) -> Refusal:
    return Refusal(f"The file {problem}; simplify it, or split it up.", "too_large", 413)
