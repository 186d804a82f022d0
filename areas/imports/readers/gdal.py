"""The one way to GDAL, and the readers of Shapefiles and GeoPackages.

GDAL sees only files written here, under fixed names in an empty folder, whose first bytes match
no other driver. A GeoPackage first loses everything that runs: views, triggers, virtual tables
and computed columns. JSON is written anew with only its numbers, and its driver is named. So no
input can lead GDAL to another file or an address.
"""

import json
import re
import sqlite3
import struct
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from areas.catalog.geometry.limits import (
    MOST_FEATURES,
    check_features,
    check_vertices,
    too_large,
)
from areas.catalog.geometry.problems import Unusable, shown
from areas.common.errors import Refusal
from areas.imports.features import Options, RawFeature
from areas.imports.readers import codepages
from protocol.formats.option_names import option

SHP_START = b"\0\0\x27\x0a"
SQLITE_START = b"SQLite format 3\0"
MOST_LAYERS = 200
NUMBER = "number"
"""The property by which a shape finds its feature again."""
_HEADER = 100
_KINDS = ("", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_NAMES_A_FILE = re.compile(r"\+\s*(init|file)\s*=", re.IGNORECASE)
_UNDEFINED_CRS = re.compile(r'\w+\["Undefined (geographic |Cartesian )?SRS', re.IGNORECASE)
_NOT_STORED = "It is a view, or is computed or missing; export it as a layer of its own."


def read_shapefile(parts: Mapping[str, bytes], layer: str, options: Options) -> list[RawFeature]:
    """`parts` goes by suffix, in lower case. Only ".shp" is needed."""
    shp, dbf, prj = parts[".shp"], parts.get(".dbf", b""), parts.get(".prj", b"")
    with scratch("Shapefile") as folder:
        shx = parts.get(".shx") or _index(shp)
        _check_parts(shp, shx, dbf)
        wkt = "" if options.crs else _checked_wkt(prj.decode("utf-8-sig", "replace").strip())
        for suffix, content in {"shp": shp, "shx": shx, "dbf": dbf, "prj": wkt.encode()}.items():
            if content:
                (folder / f"areas.{suffix}").write_bytes(content)
        # Latin-1 keeps each byte, for `_recoded` to read strictly.
        features = read_layer(
            folder / "areas.shp", "areas", layer, "Feature", encoding="ISO-8859-1"
        )
    if wkt and features and not features[0].crs:
        raise Refusal(f"The Shapefile's .prj cannot be read; give {option('crs')}.")
    return _recoded(features, parts.get(".cpg", b""), dbf, options.encoding)


def read_geopackage(data: bytes) -> list[RawFeature]:
    features: list[RawFeature] = []
    with scratch("GeoPackage") as folder:
        (path := folder / "areas.gpkg").write_bytes(data)
        for name, is_stored in _disarm(path).items():
            where = f"Layer {shown(name)}"
            if is_stored:
                features += read_layer(path, name, name, f"{where}, feature")
            else:
                features.append(RawFeature(name, where, None, fault=_NOT_STORED))
            check_features(len(features))
    return features


def with_shapes(features: list[RawFeature], driver: str, bare: Iterable[Any]) -> list[RawFeature]:
    """Gives the features their geometry. The `bare` documents hold no text from the user's file."""
    if all(feature.fault for feature in features):
        return features
    parts: list[list[Any]] = [[] for _ in features]
    with scratch("file") as folder:
        for document in bare:
            (path := folder / "areas.json").write_text(json.dumps(document, separators=(",", ":")))
            for shape in read_layer(f"{driver}:{path}", None, "", ""):
                parts[int(shape.properties[NUMBER])].append(shape.geometry)
    return [replace(f, geometry=_joined(own)) for f, own in zip(features, parts, strict=True)]


def numbers(value: Any, depth: int) -> list[Any]:
    """The x and y of positions that lie `depth` lists deep. GDAL drops a bad one in silence."""
    if type(value) is list and depth:
        return [numbers(part, depth - 1) for part in value]
    if type(value) is list and len(value) > 1 and {type(value[0]), type(value[1])} <= {int, float}:
        return value if len(value) == 2 else value[:2]
    raise Unusable(f"{shown(value)} is not a position of two numbers.")


def _joined(parts: list[Any]) -> Any:
    if len(parts) > 1:
        return {"type": "GeometryCollection", "geometries": parts}
    return parts[0] if parts else None


@contextmanager
def scratch(kind: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # GDAL warns of open rings and the like, which later steps report feature by feature.
        warnings.filterwarnings("ignore", module="pyogrio")
        try:
            yield Path(folder)
        except (RuntimeError, ValueError, IndexError, sqlite3.Error, struct.error):
            raise Refusal(f"The {kind} is damaged or cut short; export it again.") from None


def _index(shp: bytes) -> bytes:
    """A missing .shx holds nothing that the .shp does not."""
    entries, place = [], _HEADER
    while place < len(shp):
        (words,) = struct.unpack_from(">I", shp, place + 4)
        entries.append(struct.pack(">II", place // 2, words))
        check_features(len(entries))
        place += 8 + 2 * words
    length = struct.pack(">I", _HEADER // 2 + 4 * len(entries))
    return shp[:24] + length + shp[28:_HEADER] + b"".join(entries)


def _check_parts(shp: bytes, shx: bytes, dbf: bytes) -> None:
    check_features(count := (len(shx) - _HEADER) // 8)
    starts, sizes = np.frombuffer(shx[_HEADER:], ">u4").astype(np.int64).reshape(-1, 2).T * 2
    if (starts + 8 + sizes > len(shp)).any() or sizes.sum() > len(shp):
        raise ValueError("The index does not fit the shapes.")
    if not dbf:
        return
    rows, header, width = struct.unpack_from("<IHH", dbf, 4)
    if header + rows * width > len(dbf):
        raise ValueError("The table is cut short.")
    if rows != count:
        raise Refusal(
            f"The Shapefile has {count:,} shapes but {rows:,} rows in its .dbf, "
            "so names would land on the wrong shapes; export it again."
        )


def _checked_wkt(wkt: str) -> str:
    if _NAMES_A_FILE.search(wkt):
        raise Refusal("The file's projection points at another file; save it as WGS84.")
    return wkt


def _recoded(
    features: list[RawFeature], cpg: bytes, dbf: bytes, chosen: str | None
) -> list[RawFeature]:
    every = (text for f in features for pair in f.properties.items() for text in pair)
    texts = dict.fromkeys(t for t in every if isinstance(t, str) and not t.isascii())
    raw = [text.encode("latin-1", "replace") for text in texts]
    found, encoding = codepages.readings(raw, cpg, dbf, chosen)
    read = dict(zip(texts, found, strict=True))
    return [
        f.changed(
            properties={read.get(k, k): read.get(v, v) for k, v in f.properties.items()},
            encoding=encoding,
        )
        for f in features
    ]


def _disarm(path: Path) -> dict[str, bool]:
    """Leaves only stored tables. Gives each layer, and whether it is among them."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        if database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] > 50 * MOST_LAYERS:
            raise too_large(f"has more than {50 * MOST_LAYERS:,} tables, views and triggers")
        database.executescript(
            "PRAGMA trusted_schema = OFF; PRAGMA synchronous = OFF; PRAGMA journal_mode = DELETE;"
            "PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %';"
            "PRAGMA writable_schema = RESET; PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE tbl_name IN (SELECT m.name FROM sqlite_master m,"
            " pragma_table_xinfo(m.name) c WHERE m.type = 'table' AND c.hidden);"
        )
    with closing(sqlite3.connect(path)) as database:
        return _layers(database)


def _layers(database: sqlite3.Connection) -> dict[str, bool]:
    stored = {str(name).lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if "gpkg_contents" not in stored:
        raise Refusal("The file is an SQLite database but no GeoPackage; save it as a GeoPackage.")
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        _checked_wkt(" ".join(map(str, row)))
    query = "SELECT table_name FROM gpkg_contents WHERE lower(data_type) = 'features'"
    if not (names := [str(name) for (name,) in database.execute(query)]):
        raise Refusal("The GeoPackage has only images or plain tables; areas need shapes.")
    if len(names) > MOST_LAYERS:
        raise too_large(f"has more than {MOST_LAYERS} layers")
    return {name: name.lower() in stored for name in names}


def read_layer(
    path: Path | str, name: str | None, layer: str, where: str, **how: str
) -> list[RawFeature]:
    from pyogrio import raw  # Only a process that imports such a file pays for loading GDAL.

    meta, _, shapes, columns = raw.read(
        path, name, force_2d=True, datetime_as_string=True, max_features=MOST_FEATURES + 1, **how
    )
    if shapes is None:
        raise ValueError("The layer has no shapes.")
    check_features(len(shapes))
    check_vertices(sum(len(shape) // 16 for shape in shapes if shape))
    crs = None if _UNDEFINED_CRS.match(meta["crs"] or "") else meta["crs"]
    rows = zip(shapes, *(column.tolist() for column in columns), strict=True)
    return [
        RawFeature(
            layer,
            f"{where} {number}",
            _geometry(shape, 0)[0] if shape else None,
            dict(zip(meta["fields"], map(_plain, values), strict=True)),
            crs,
        )
        for number, (shape, *values) in enumerate(rows, 1)
    ]


def _plain(value: Any) -> Any:
    """A missing number arrives as NaN."""
    return value if isinstance(value, str | int | float) and value == value else None


def _geometry(wkb: bytes, place: int) -> tuple[dict[str, Any], int]:
    """From GDAL's flat WKB. Shapely would refuse an open ring, or close it without a word."""
    kind, count = struct.unpack_from("<II", wkb, place + 1)
    if kind == 1:
        return {"type": "Point", "coordinates": struct.unpack_from("<2d", wkb, place + 5)}, (
            place + 21
        )
    if kind == 2:
        line, place = _positions(wkb, place + 5)
        return {"type": "LineString", "coordinates": line}, place
    place, parts = place + 9, list[Any]()
    for _ in range(count):
        part, place = _positions(wkb, place) if kind in (3, 17) else _geometry(wkb, place)
        parts.append(part)
    if kind in (3, 17):  # 17 is a triangle.
        return {"type": "Polygon", "coordinates": parts}, place
    if kind < len(_KINDS):
        return {"type": _KINDS[kind], "coordinates": [part["coordinates"] for part in parts]}, place
    return {"type": "GeometryCollection", "geometries": parts}, place


def _positions(wkb: bytes, place: int) -> tuple[Any, int]:
    (count,) = struct.unpack_from("<I", wkb, place)
    points = np.frombuffer(wkb, "<f8", 2 * count, place + 4).reshape(-1, 2)
    return points.tolist(), place + 4 + 16 * count
