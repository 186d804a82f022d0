"""Spoiled files give usable values or a clear error."""

import io
import json
import zipfile

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from areas.imports.features import Options
from areas.imports.plans import prepare
from protocol.formats.positions import parse_positions
from protocol.formats.sightings import parse_sightings
from protocol.formats.tracks import parse_track
from tests.fuzz.mutations import seeded, spoiled, spoiled_json, value_or_refusal
from tests.imports.files import collection, feature, point, polygon

pytestmark = pytest.mark.slow
TIMES = [
    "2026-05-04T12:00:07+02:00",
    "1777896007",
    "24/05/2026 1:00 PM",
    '"Mon, 4 May 2026 12:00:07 GMT"',
]
GPX = b"""<gpx><wpt lat="50.8" lon="4.3"><name>Stop</name></wpt><trk><trkseg>
<trkpt lat="50.85" lon="4.35"><time>2026-05-04T12:00:00Z</time></trkpt>
<trkpt lat="50.851" lon="4.351"/></trkseg></trk></gpx>"""
KML = b"""<kml><Placemark><name>Zoo</name><Polygon><outerBoundaryIs><LinearRing><coordinates>
4.35,50.85,0 4.352,50.85 4.352,50.852 4.35,50.85</coordinates></LinearRing></outerBoundaryIs>
</Polygon></Placemark><Placemark><Point><coordinates>4.4,50.8</coordinates></Point></Placemark>
</kml>"""
GEOJSON = collection(
    feature(polygon(), "a", name="Zoo", priority=1, colour="#ff0000"),
    feature(point(), 2, name="Stop", radius=80),
    crs={"type": "name", "properties": {"name": "EPSG:4326"}},
)


def _zipped(name, data):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _workbook():
    book, file = Workbook(), io.BytesIO()
    book.active.append(["name", "lat", "lon", "radius"])
    book.active.append(["Stop", 50.8, 4.3, 80])
    book.save(file)
    return file.getvalue()


AREA_FILES = {
    "csv": b'name,lat,lon,radius\nStop,50.8,4.3,80\n"Gate, north",50.9N,4.4E,0.1 km\n',
    "semicolons": "name;latitude;longitude\r\nGare é;50,8;4,3\r\n".encode("cp1252"),
    "utf-16": "name\tlat\tlon\r\nStop\t50.8\t4.3\r\n".encode("utf-16"),
    "wkt": b'name,wkt\nZoo,"POLYGON ((4.35 50.85, 4.352 50.85, 4.352 50.852, 4.35 50.85))"\n',
    "geojson": json.dumps(GEOJSON).encode(),
    "kml": KML,
    "kmz": _zipped("doc.kml", KML),
    "gpx": GPX,
    "xlsx": _workbook(),
}


def tables(header, row):
    texts = [f"{header}\n{time},{row}\n{time},{row}\n".encode() for time in TIMES]
    return st.sampled_from(texts).flatmap(spoiled)


def on_earth(lat, lon):
    return -90 <= lat <= 90 and -180 <= lon <= 180


def planned(data):
    return prepare("city", data, "file", Options(radius=50, width=20))


def check_areas(data):
    if plan := value_or_refusal(planned, data):
        for area in plan.added:
            area.clean_fields(exclude=["area_set"])
            assert shapely.geometry.shape(area.geometry).is_valid


@seeded
@given(spoiled(b"lat,lon\n50.85,4.35\n33.9 S,151.2 E\n"))
def test_positions(data):
    assert all(on_earth(*position) for position in value_or_refusal(parse_positions, data) or [])


@settings(seeded, max_examples=1000)
@given(tables("time,lat,lon", "50.85,4.35") | spoiled(GPX))
def test_track(data):
    if track := value_or_refusal(parse_track, data):
        assert track.points and all(on_earth(point.lat, point.lon) for point in track.points)


@settings(seeded, max_examples=1000)
@given(tables("time,identifier", "00:1a:2b:3c:4d:5e"))
def test_sightings(data):
    if found := value_or_refusal(parse_sightings, data):
        assert all(time.tzinfo and identifier for time, identifier in found.rows)


@pytest.mark.parametrize("kind", AREA_FILES)
def test_the_unspoiled_area_files_are_read(db, kind):
    assert planned(AREA_FILES[kind]).added


@pytest.mark.parametrize("kind", AREA_FILES)
@settings(seeded, max_examples=100)
@given(st.data())
def test_area_file(db, kind, data):
    check_areas(data.draw(spoiled(AREA_FILES[kind])))


@seeded
@given(spoiled_json(GEOJSON))
def test_geojson_of_the_wrong_shape(db, value):
    check_areas(json.dumps(value).encode())
