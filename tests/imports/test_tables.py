import io
import re
import zipfile

import openpyxl
import pytest
import shapely

from areas.catalog.geometry import limits
from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from areas.imports.exports.csv_export import csv
from areas.imports.features import Options
from areas.imports.plans import prepare
from areas.imports.readers import detection, table_rows, xlsx
from areas.imports.reading.mapped_features import Understood
from tests.imports.files import point, polygon, square


def read(text, **options):
    found = detection.read(text.encode(), "stops", Options(**options))
    return Understood(found, Options(**options)).read()


def workbook(change=lambda xml: xml, **sheets):
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheets/" in name else old.read(name))
    return Understood(detection.read(changed.getvalue(), "book", Options()), Options()).read()


@pytest.mark.parametrize(
    "text",
    [
        "Our stops\n\nLatitude (°);LONGITUDE;Radius (km)\n50,5 N;4,25° W;1,5",
        "stop_lat\tstop_lon\tradius_m\n50°30'\t-4.25\t1 500",
        "X,Y,radius\n-4.25,50.5,1.5 km",
        'Location\n"lat, lon",radius,unit\n"50.5, -4.25",1.5,km',
        "lon/lat;radius\n-4,25 50,5;1500m",
        "coordinates;radius\n50°30' N 4°15' W;1500",
        "WKT,radius\nPOINT Z (-4.25 50.5 9),1500",
        "shape,decimalLatitude,decimalLongitude,radius\ncircle,50.5,-4.25,1500",
    ],
)
def test_circle_is_read_however_it_is_typed(text):
    (found,) = read(text)
    assert (found.fault, list(found.geometry["coordinates"])) == (None, [-4.25, 50.5])
    assert found.value("radius") == 1500


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,,4,9", "no latitude"),
        ("A,NaN,4,9", "NaN"),
        ("A,4E,50N,9", "swapped"),
        ('A,50,4,"1,000"', "thousands"),
        ("A,50,4,1.000", "thousands"),
        ("A,50,4,3 leagues", "leagues"),
        ("A,50,5,4,2,9", "6 values"),
        ('"A" B,50,4,9', "quote"),
        ("Total,,,9", "no coordinates"),
        ("Total,20,4,9", "total"),
    ],
)
def test_bad_row_is_listed_and_the_others_are_read(row, cause):
    head = "name,lat,lon,radius"
    before, bad, after = read(f"{head}\nB,20,4,9\n{row}\n{head}\nTotal,51,5,9")
    assert (bad.where, before.fault, after.fault) == ("Row 3", None, None)
    assert cause in (bad.fault or str(bad.value("radius")))


@pytest.mark.parametrize(
    ("header", "cause"),
    [("town,people", "town"), ("lat,latitude,lon", "same"), ("lat,lon,radius (deg)", "deg")],
)
def test_header_that_cannot_be_understood_is_refused(header, cause):
    with pytest.raises(Refusal, match=cause):
        read(header + "\n1,2,3"[: 2 + 2 * header.count(",")])


def test_metres_are_read_unless_doubtful():
    good, doubtful = read("Easting;Northing\n150 000,5;170000\n150,000;170,000", crs="EPSG:31370")
    assert good.geometry == point(150000.5, 170000)
    assert "thousands" in doubtful.fault


def test_long_wkt_is_read_with_its_projection():
    outline = shapely.Point(150000, 170000).buffer(100, quad_segs=2000)
    (found,) = read(f'wkt,priority\n"SRID=31370;{outline.wkt}","2,0"')
    assert (found.crs, found.value("priority")) == ("EPSG:31370", 2)
    assert len(found.geometry["coordinates"][0]) == 8001


@pytest.mark.django_db
def test_open_outline_is_closed_with_a_note():
    plan = prepare("city", b"wkt\nPOLYGON ((4 50, 4.01 50, 4.01 50.01))", "f", Options())
    assert [note.reason for note in plan.notes] == ["An open outline was closed."]


@pytest.mark.parametrize(
    "wkt", ["POLYGON ((4 50, 5", "POINT EMPTY", "GEOMETRYCOLLECTION(" * 50_000], ids=len
)
def test_broken_wkt_is_a_fault(wkt):
    assert read(f"wkt\n{wkt}")[0].fault


@pytest.mark.parametrize(
    ("name", "saved", "chosen"), [("Liège", "cp1252", None), ("Łódź", "cp1250", "cp1250")]
)
def test_code_page_is_windows_1252_unless_chosen(name, saved, chosen):
    (found,) = detection.read(
        f"name,lat,lon\n{name},1,2".encode(saved), "", Options(encoding=chosen)
    )
    assert found.value("name") == name


def test_sheets_are_layers_whatever_size_they_declare():
    stop, notes = workbook(
        lambda xml: re.sub(rb'dimension ref="[^"]*"', b'dimension ref="A1:XFD1048576"', xml),
        Stops=[["Title"], [], [None, "Name", "Lat", "Lon"], [None, 12, 50.8, "4,4"]],
        Notes=[["Ask Ann"]],
    )
    assert (stop.layer, stop.where) == ("Stops", 'Sheet "Stops", row 4')
    assert (stop.geometry, stop.value("name")) == (point(4.4, 50.8), "12")
    assert "Ask Ann" in notes.fault


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml.replace(b'row r="1"', b'row r="999999999999"'), "more than"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "entities"),
    ],
)
def test_endless_or_entity_laden_sheet_is_refused(change, cause):
    with pytest.raises(Refusal, match=cause):
        workbook(change, Stops=[["lat", "lon"]])


@pytest.mark.django_db
def test_export_imports_back_to_the_same_areas():
    area_set = AreaSet.objects.create(name="city")
    circle = {"geometry": point(-4.1 / 3, -1e-7), "radius": 100.125}
    for values in (
        {"name": "=1+1", "geometry": polygon(square(0.1 + 0.2, 1 / 30)), "source_id": "-7"},
        {"name": '@a, "b";\u00a0c', "colour": "#aa00ff", "priority": -3, **circle},
        {"name": "'+x", "ring": 2, "rings": 3, "source_id": "007", **circle},
        {"name": " padded ", "source_id": " a", **circle},
    ):
        Area.objects.create(area_set=area_set, **values)
    text = "".join(csv(area_set))
    plan = prepare("copy", text.encode(), "city.csv", Options())
    fields = ("name", "colour", "priority", "geometry", "radius", "ring", "rings", "source_id")
    assert [[getattr(area, f) for f in fields] for area in plan.added] == [
        list(values) for values in area_set.areas.values_list(*fields)
    ]
    assert (list(plan.notes), text.splitlines()[1][:5]) == ([], "'=1+1")


def test_a_table_past_a_limit_is_refused_before_any_row_is_read(monkeypatch):
    monkeypatch.setattr(table_rows, "MOST_ROWS", 2)
    monkeypatch.setattr(limits, "MOST_VERTICES", 3)
    formatted = b'<row r="9"><c r="A9" s="0"/><c r="B9"><v></v></c></row></sheetData>'
    stops = [["lat", "lon"], [1, 2], [3, 4]]
    assert len(workbook(lambda xml: xml.replace(b"</sheetData>", formatted), Stops=stops)) == 2
    assert len(read('wkt\n"LINESTRING (1 2, 3 4)"\nPOINT (1 2)')) == 2
    monkeypatch.setattr(table_rows, "features", lambda *_: pytest.fail("read"))
    monkeypatch.setattr(xlsx, "read", lambda *_: pytest.fail("opened"))
    with pytest.raises(Refusal, match="2 rows"):
        workbook(Stops=[*stops, [5, 6]])
    with pytest.raises(Refusal, match="2 rows"):
        read("lat,lon\n1,2\n3,4\n5,6")
    with pytest.raises(Refusal, match="3 vertices"):
        read('wkt\n"LINESTRING (1 2, 3 4)"\n"LINESTRING (1 2, 3 4)"')
