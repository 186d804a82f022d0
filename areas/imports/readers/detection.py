"""Bytes to raw features, of all layers. The content decides the reader, never the file's name.

Inside a zip, names do two jobs that content cannot: they tie the parts of a Shapefile together,
and they tell a table from a readme.
"""

from collections import Counter
from dataclasses import replace
from pathlib import PurePosixPath

from areas.catalog.geometry.limits import MOST_FILE_BYTES, check_features, too_large
from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal
from areas.imports.features import Options, RawFeature
from areas.imports.readers import (
    archives,
    delimited,
    flatgeobuf,
    gdal,
    gpx,
    json_files,
    kml,
    unsupported_formats,
    xlsx,
    yaml_text,
)
from areas.imports.readers.archives import Budget, Members
from areas.imports.readers.unsupported_formats import FORMATS
from protocol.errors import ProtocolError
from protocol.formats.text import UTF_8, decode
from protocol.formats.xml import ROOT_WITHIN, root_name

__all__ = ["MOST_FILE_BYTES", "read"]

_XML_READERS = {"kml": kml, "document": kml, "folder": kml, "placemark": kml, "gpx": gpx}
_JSON_STARTS = (b"{", b"[", b"\x1e")
_SHAPE_MARKS = (b'"coordinates"', b'"arcs"', b'"esriGeometry')
_LIST_SUFFIXES = (".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".otrw", ".otrc", ".poly", ".osm")
_HEAD_LETTERS = 20_000
_AREA_SUFFIXES = (".csv", ".tsv", ".kml", ".gpx", ".geojson", ".xls", ".gml", ".vrt", ".shp")


def read(data: bytes, layer: str, options: Options) -> list[RawFeature]:
    """`layer` names the features of a file that has no name for them."""
    return _read(data, layer, options, Budget(), 0)


def _read(
    data: bytes, layer: str, options: Options, budget: Budget, depth: int
) -> list[RawFeature]:
    if len(data) > MOST_FILE_BYTES:
        raise too_large(f"is larger than {MOST_FILE_BYTES // 10**6} MB")
    if archives.is_zip(data):
        features = _read_zip(data, layer, options, budget, depth)
    else:
        features = _read_plain(data, layer, options)
    check_features(len(features))
    return features


def _read_plain(data: bytes, layer: str, options: Options) -> list[RawFeature]:
    if data.startswith(gdal.SQLITE_START):
        return gdal.read_geopackage(data)
    if data.startswith(flatgeobuf.START):
        return flatgeobuf.read(data, layer)
    unsupported_formats.check_bytes(data)
    text, encoding = decode(data, options.encoding)
    features = _read_text(text, layer, options)
    return features if encoding == UTF_8 else [f.changed(encoding=encoding) for f in features]


def _read_text(text: str, layer: str, options: Options) -> list[RawFeature]:
    if not (first := text.lstrip(" \t\r\n\ufeff")[:1].encode()):
        raise Refusal("The file is empty.")
    if first == b"<":
        return _read_xml(text, layer)
    head = text[:_HEAD_LETTERS]
    head = head if head == text else head.rpartition("\n")[0] or head
    unsupported_formats.check_text(head)
    if first in _JSON_STARTS:
        return json_files.read_json(text, layer, options)
    if yaml_text.is_yaml(head):
        return json_files.read_yaml(text, layer, options)
    return delimited.read(text, layer, options)


def _first_letter(data: bytes) -> bytes:
    """Past blanks and byte-order marks, in any form of Unicode."""
    return data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]


def _read_xml(text: str, layer: str) -> list[RawFeature]:
    root = root_name(text[:ROOT_WITHIN].encode()) or ""
    if reader := _XML_READERS.get(root.lower()):
        features: list[RawFeature] = reader.read(text, layer)
        return features
    raise unsupported_formats.xml_refusal(root)


def _read_zip(
    data: bytes, layer: str, options: Options, budget: Budget, depth: int
) -> list[RawFeature]:
    members = archives.unpack(data, budget, depth)
    if PurePosixPath("xl/workbook.xml") in members:
        xlsx.check_size(members)
        members.clear()
        return xlsx.read(data, layer, options)
    paths = _area_files(members)
    features: list[RawFeature] = []
    for path, name in zip(paths, _layer_names(paths, layer), strict=True):
        try:
            if _is_shp(path, members[path]):
                found = gdal.read_shapefile(_parts(path, members), name, options)
            else:
                found = _read(members[path], name, options, budget, depth + 1)
        except (Refusal, ProtocolError) as error:
            found = [_unread(path, name, error, alone=len(paths) == 1)]
        features += found if len(paths) == 1 else [_placed(f, path) for f in found]
        check_features(len(features))
    return features


def _area_files(members: Members) -> list[PurePosixPath]:
    if members.get(PurePosixPath("mimetype"), b"").startswith(b"application/vnd.oasis"):
        raise Refusal("The file is an OpenDocument file; save it as XLSX or CSV.")
    paths = [path for path, content in members.items() if _holds_areas(path, content)]
    if paths:
        return sorted(paths)
    if [path.suffix.lower() for path in members] == [".txt"]:
        return list(members)
    if any(path.suffix.lower() in (".dbf", ".shx") for path in members):
        raise Refusal("The zip has parts of a Shapefile but no .shp with the shapes; add it.")
    # Beside shapes, such files only describe them.
    if paths := [path for path in members if path.suffix.lower() in _LIST_SUFFIXES]:
        return sorted(paths)
    held = shown([path.name for path in members]) if members else "nothing"
    raise Refusal(f"The zip holds {held}; areas need {FORMATS}.")


def _holds_areas(path: PurePosixPath, data: bytes) -> bool:
    if path.suffix.lower() in _AREA_SUFFIXES or _is_shp(path, data):
        return True
    if archives.is_zip(data) or data.startswith((gdal.SQLITE_START, flatgeobuf.START)):
        return True
    if _first_letter(data) != b"<":
        is_json = _first_letter(data) in _JSON_STARTS
        return is_json and any(map(data.replace(b"\0", b"").__contains__, _SHAPE_MARKS))
    try:
        return (root_name(data) or "").lower() in ("kml", "gpx")
    except (Refusal, ProtocolError):
        return False


def _is_shp(path: PurePosixPath, data: bytes) -> bool:
    """The index files of a Shapefile start as it does."""
    is_index = path.suffix.lower() in (".shx", ".sbn", ".sbx")
    return data.startswith(gdal.SHP_START) and not is_index


def _parts(shp: PurePosixPath, members: Members) -> dict[str, bytes]:
    stem = shp.stem.lower()
    beside = (p for p in members if p.stem.lower() == stem and p.parent == shp.parent)
    ordered = sorted(beside, key=lambda path: path.stem == shp.stem)  # The exact case wins.
    return {path.suffix.lower(): members[path] for path in ordered} | {".shp": members[shp]}


def _layer_names(paths: list[PurePosixPath], layer: str) -> list[str]:
    if [path.name.lower() for path in paths] == ["doc.kml"]:
        return [layer]
    stems = Counter(path.stem for path in paths)
    return [path.stem if stems[path.stem] == 1 else str(path) for path in paths]


def _unread(path: PurePosixPath, layer: str, error: Exception, alone: bool) -> RawFeature:
    """One bad file among several is listed as skipped, so that the others can be imported."""
    if isinstance(error, Refusal) and error.code == "too_large":
        raise error
    if alone:
        raise Refusal(f"In the zip, {shown(str(path))}: {error}") from None
    return RawFeature(layer, "The whole file", None, fault=str(error))


def _placed(feature: RawFeature, path: PurePosixPath) -> RawFeature:
    return replace(feature, where=f"{feature.where} of {shown(str(path))}")
