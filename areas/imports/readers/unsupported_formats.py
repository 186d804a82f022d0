"""The formats that are recognised but not read, each with the way to one that is."""

import re
from typing import Any

from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal
from areas.imports.readers.gdal import SHP_START

FORMATS = "GeoJSON, KML, KMZ, GPX, a GeoPackage, a zipped Shapefile, CSV or XLSX"
_QGIS = "open it in QGIS and export the layer as GeoJSON"
_OSM = "export it from overpass-turbo.eu as GeoJSON, or convert it with osmtogeojson or QGIS"
_HISTORY = "a Google location history, which has no areas; use Saved Places.json from Takeout"
_VRT = "a GDAL VRT, which only points at other files; upload those"

_STARTS: dict[bytes | tuple[bytes, ...], str] = {
    SHP_START: "one part of a Shapefile; zip it together with its .dbf, .shx and .prj",
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or encrypted Office file; save it as XLSX or CSV",
    b"%PDF-": f"a PDF; ask its maker for {FORMATS}",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"): f"an image; areas need {FORMATS}",
    (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ"): "an archive but no zip; unpack it",
    b"PAR1\x15": f"Parquet; {_QGIS}",
    b"PMTiles\x03": "PMTiles, a map cut into tiles; use the file that it was made from",
    (b"AC101", b"AC102", b"AC103"): f"a CAD drawing; {_QGIS}",
    (b"GEOGCS[", b"PROJCS["): "the .prj of a Shapefile; zip it with its .shp, .dbf and .shx",
}
_BINARY = {
    rb"(?s)\0\0..\n\tOSMHeader": f"OpenStreetMap PBF; {_QGIS}",
    rb"(?s)[\x03\x30\x83].{11}\0\0": (
        "the .dbf of a Shapefile; zip it with its .shp, .shx and .prj"
    ),
    rb"(?s).{257}ustar[\0 ]": "an archive but no zip; unpack it",
}
_NUMBER = r"[-+]?[0-9.]+(?:e[-+]?[0-9]+)?"
_TEXTS = {
    rf"(?:.*\n)?\s*+!?[\w.-]++\s*\n\s*+(?:{_NUMBER}[ \t]+{_NUMBER}\s*\n\s*+){{3}}": (
        "an Osmosis polygon (.poly); open it in JOSM with the poly plugin and save it as GeoJSON"
    ),
    r"\s*+(?:999\n.*\n\s*+)?0\nSECTION\n": f"a CAD drawing (DXF); {_QGIS}",
    r"\s*+(?:!table\n|version +[0-9]+\s+charset )": f"a MapInfo file; {_QGIS}",
    r"\s*+```(?:(?:geo)?json|ya?ml|\s+[\[{])": "JSON or YAML between ``` lines; remove those",
    r"(?:\s*+(?://|/\*).*+)++\s*+[\[{]": "JSON with a comment, which JSON forbids; remove it",
    r"\s*+(?:\[InternetShortcut\]|https?://\S++\s*\Z)": (
        "only a link, and links are never followed; download the map as KML or GeoJSON"
    ),
}
_XML_ROOTS = {
    "ogrvrtdatasource": _VRT,
    "vrtdataset": _VRT,
    "html": f"a web page, perhaps saved in place of a download; areas need {FORMATS}",
    "featurecollection": f"GML; {_QGIS}",
    "osm": f"OpenStreetMap XML; {_OSM}",
    "qgis": "a QGIS project, which only points at other files; export the layer as GeoJSON",
    "trainingcenterdatabase": "Garmin TCX; export it as GPX",
}


def check_bytes(data: bytes) -> None:
    for start, kind in _STARTS.items():
        if data.startswith(start):
            raise _refusal(kind)
    for pattern, kind in _BINARY.items():
        if re.match(pattern, data):
            raise _refusal(kind)


def check_text(head: str) -> None:
    lines = "\n".join(head[:2000].splitlines()) + "\n"
    for pattern, kind in _TEXTS.items():
        if re.match(pattern, lines, re.IGNORECASE):
            raise _refusal(kind)


def check_json(document: Any) -> None:
    match document:
        case {"elements": list(), "osm3s": _} | {
            "elements": [{"type": "node" | "way" | "relation"}, *_]
        }:
            raise _refusal(f"OpenStreetMap JSON, as Overpass writes it; {_OSM}")
        case {"timelineObjects": _} | {"semanticSegments": _}:
            raise _refusal(_HISTORY)
        case {"locations": [{"latitudeE7": _}, *_]}:
            raise _refusal(_HISTORY)
        case {"operationalLayers": _}:
            raise _refusal("an ArcGIS web map; export its layer as GeoJSON")
        case {"policies": list()} | {"data": {"policies": list()}}:
            raise _refusal("a list of MDS policies, which has no shapes; use its geographies.json")
        case {"last_updated": _, "data": data} if not _is_mds(data):
            raise _refusal("a GBFS feed without zones; use its geofencing_zones.json")


def xml_refusal(root: str) -> Refusal:
    other = f"XML that starts with {shown(root)}; areas need {FORMATS}"
    return _refusal(_XML_ROOTS.get(root.lower(), other))


def _is_mds(data: Any) -> bool:
    return isinstance(data, dict) and not data.keys().isdisjoint({"geographies", "geography"})


def _refusal(kind: str) -> Refusal:
    return Refusal(f"The file is {kind}.")
