import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely
from pyogrio import raw

from areas.common.errors import Refusal
from areas.imports.features import Options
from areas.imports.readers import detection
from tests.imports.files import feature, polygon, square

PARK = json.dumps(feature(polygon(), name="Park")).encode()
BOX = shapely.box(4, 50, 5, 51).wkb


def read(data, **options):
    return detection.read(data, "file", Options(**options))


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write(path, name="Park", shape=BOX, crs="EPSG:4326", **how):
    shapes, names = np.array([shape], object), np.array([name], object)
    raw.write(str(path), shapes, [names], ["name"], geometry_type="Unknown", crs=crs, **how)
    return path


def shapefile(folder, name="Park", without=(), **how):
    write(folder / "a.shp", name, **how)
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.suffix not in without}


def test_a_shapefile_is_found_in_a_subfolder_in_any_case_among_clutter(tmp_path):
    parts = {f"../x/{k.upper()}": v for k, v in shapefile(tmp_path, crs="EPSG:31370").items()}
    (found,) = read(zipped(parts | {"__MACOSX/x/._A.SHP": b"x", "readme.txt": b"Hello"}))
    assert (found.layer, found.value("name"), found.crs) == ("A", "Park", "EPSG:31370")


def test_a_shp_needs_none_of_its_other_parts(tmp_path):
    (found,) = read(zipped(shapefile(tmp_path, without=(".shx", ".dbf", ".prj"))))
    assert (shapely.geometry.shape(found.geometry).bounds, found.crs) == ((4, 50, 5, 51), None)


def test_a_code_page_is_declared_or_chosen(tmp_path):
    parts = shapefile(tmp_path, "Hněvošice", (".cpg",), encoding="cp1250")
    (guessed,) = read(zipped(parts))
    assert (guessed.value("name"), guessed.encoding) == ("Hnìvošice", "Windows-1252")
    marked = parts["a.dbf"][:29] + b"\xc8" + parts["a.dbf"][30:]
    for found in (
        read(zipped(parts), encoding="windows-1250"),
        read(zipped(parts | {"a.cpg": b"ANSI 1250\r\n"})),
        read(zipped(parts | {"a.dbf": marked})),
    ):
        assert found[0].value("name") == "Hněvošice"


@pytest.mark.parametrize("part", ["a.shp", "a.dbf"])
def test_a_shapefile_cut_short_is_refused(tmp_path, part):
    parts = shapefile(tmp_path)
    with pytest.raises(Refusal, match="cut short"):
        read(zipped(parts | {part: parts[part][:-20]}))


def test_a_geopackage_gives_its_tables_and_runs_no_view(tmp_path):
    path = write(write(tmp_path / "a.gpkg", layer="parks"), "Zoo", layer="zoos")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE VIEW loop AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n)"
            " SELECT * FROM n; CREATE TABLE made (a, b AS (a + 1));"
            "INSERT INTO gpkg_contents (table_name, data_type)"
            " VALUES ('loop', 'features'), ('made', 'features');"
        )
    found = {f.layer: f.value("name") or f.fault[:12] for f in read(path.read_bytes())}
    assert found == {"parks": "Park", "zoos": "Zoo", "loop": "It is a view", "made": "It is a view"}


def test_heights_go_curves_become_lines_and_open_rings_stay_open(tmp_path):
    def shape(name, wkb):
        return read(write(tmp_path / f"{name}.gpkg", shape=wkb).read_bytes())[0].geometry

    assert list(shape("z", shapely.Point(4, 50, 9).wkb)["coordinates"]) == [4, 50]
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 0, 0, 2, 0, 0, 0)
    assert shapely.geometry.shape(shape("arc", circle)).area == pytest.approx(np.pi, rel=0.01)
    ring = struct.pack("<BIII", 1, 3, 1, 4) + np.array(square()[:4]).tobytes()
    assert shape("open", ring) == polygon(square()[:4])
    assert shape("null", None) is None


def test_a_zip_gives_each_file_and_lists_the_broken_one():
    found = read(zipped({"a.dat": PARK, "b.geojson": b"{", "c.zip": zipped({"d.json": PARK})}))
    assert [(f.layer, bool(f.fault)) for f in found] == [("a", False), ("b", True), ("d", False)]


def test_the_kml_of_a_kmz_may_have_any_name():
    kml = "<kml><Placemark><name>Zoo</name><Point><coordinates>4,50</coordinates></Point>"
    (found,) = read(zipped({"icon.png": b"\x89PNG", "x/Map": kml + "</Placemark></kml>"}))
    assert list(found.geometry["coordinates"]) == [4, 50]


def patched(data, offset, value):
    place = data.rindex(b"PK\x01\x02") + offset
    return data[:place] + value + data[place + len(value) :]


def test_a_zip_bomb_is_refused_whatever_size_it_claims():
    bomb = zipped({"a.csv": bytes(101 * 10**6)})
    with pytest.raises(Refusal, match="more than 100 MB"):
        read(bomb)
    with pytest.raises(Refusal, match="damaged"):
        read(patched(bomb, 24, struct.pack("<I", 10)))


REFUSED = {
    "encrypted": lambda: patched(zipped({"a.json": PARK}), 8, b"\x01"),
    "damaged": lambda: zipped({"a.json": PARK})[:-30],
    "nested more than 3": lambda: zipped({"a": zipped({"b": zipped({"c": zipped({"d": PARK})})})}),
    "10,000 entries": lambda: zipped(dict.fromkeys(map(str, range(10_001)), b"")),
    "no .shp": lambda: zipped({"a.dbf": b"x"}),
    "old Excel": lambda: b"\xd0\xcf\x11\xe0",
    "part of a Shapefile": lambda: b"\0\0\x27\x0a",
    "PDF": lambda: b"%PDF-1.7",
    "TopoJSON": lambda: b'{"type": "Topology"}',
    "VRT": lambda: b"<OGRVRTDataSource/>",
    "GeoPackage is damaged": lambda: b"SQLite format 3\0" + bytes(200),
    "too deeply": lambda: b"[" * 10**5,
    "2,000,000 vertices": lambda: b"[" + b"[4, 50]," * 2_000_001,
    "100,000 features": lambda: b"[" + b'{"type": "Feature"},' * 100_001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(cause):
    with pytest.raises(Refusal, match=cause):
        read(REFUSED[cause]())
