import pytest

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.imports.exports.kml_export import kml as export
from areas.imports.features import Options
from areas.imports.plans import apply, prepare
from areas.imports.readers import detection
from tests.imports.files import feature, planned, point, polygon, square

FIELDS = ("name", "colour", "priority", "geometry", "radius", "ring", "rings", "source_id")


def read(body):
    return detection.read(f'<kml xsi:schemaLocation="x">{body}</kml>'.encode(), "file", Options())


def line(text):
    shape = f"<LineString><coordinates>{text}</coordinates></LineString>"
    return read(f"<Placemark>{shape}</Placemark>")[0]


@pytest.mark.parametrize("text", ["1,2,9 3,4", "\n1, 2, 0\n\t3 ,4 ,0 ", "1,2, 3,4,", "1,\n2 3,4"])
def test_stray_spaces_and_heights_change_nothing(text):
    assert line(text).geometry["coordinates"] == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", ["1,,2 3,4", "x,2 3,4", "nan,2 3,4", "1 2", "4,35,50,85"])
def test_a_bad_coordinate_is_a_fault(text):
    assert line(text).geometry is None
    assert line(text).fault


def test_folders_data_tracks_and_mapped_styles_are_read():
    (found,) = read(
        '<Style id="a"><LineStyle><color>ff112233</color></LineStyle></Style><StyleMap id="m">'
        "<Pair><key>normal</key><styleUrl>#a</styleUrl></Pair></StyleMap>"
        "<Folder><name>Outer</name><Folder><name>Inner</name><Placemark><styleUrl>#m</styleUrl>"
        '<ExtendedData><SchemaData><SimpleData name="n">7</SimpleData></SchemaData></ExtendedData>'
        "<gx:Track><gx:coord>1 2 0</gx:coord><gx:coord>3 4 0</gx:coord></gx:Track>"
        "</Placemark></Folder></Folder>"
    )
    assert (found.layer, found.properties) == ("Inner", {"n": "7", "colour": "#332211"})
    assert found.geometry == {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}


def test_overlays_and_links_are_listed_as_faults():
    overlay, link = read("<GroundOverlay/><NetworkLink/>")
    assert "image overlay" in overlay.fault
    assert "never opened" in link.fault


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        *[("UTF-8", saved, "Café") for saved in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        *[(declared, "utf-8", "Café") for declared in ("UTF-16", "ISO-8859-1")],
        ("windows-1251", "cp1251", "Парк"),
    ],
)
def test_names_survive_a_resave(declared, saved, name):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><Placemark><name>{name}</name>'
    (found,) = detection.read(f"{text}</Placemark>".encode(saved), "file", Options())
    assert found.properties == {"name": name}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
        (b'<!DOCTYPE kml SYSTEM "other.dtd"><kml/>', "another file"),
        (b"<kml>" * 101, "100 deep"),
        (b"\n\n<kml><a></kml>", "line 3"),
    ],
)
def test_unsafe_or_broken_xml_is_refused(data, cause):
    with pytest.raises(Refusal, match=cause):
        detection.read(data, "file", Options())


def rows(areas):
    return [[getattr(area, field) for field in FIELDS] for area in areas]


@pytest.mark.django_db
def test_an_export_imports_to_the_same_areas():
    parts = [[square(), square(4.3505, 50.8505, 0.001)], [square(4.5)]]
    plan = planned(
        feature({"type": "MultiPolygon", "coordinates": parts}, "a<1", name=" <b>&]]> é"),
        feature(polygon(square(179.999)), name="Fiji", colour="#AB12cd", priority=-3),
        feature(point(), name="Rings", radius=300, rings=3),
        feature(point(179.9999, 1e-7), name="Circle", radius=12.5),
    )
    apply(plan)
    area_set = AreaSet.objects.get()
    apply(prepare("copy", "".join(export(area_set)).encode("ascii"), "city.kml", Options()))
    copied = rows(AreaSet.objects.get(name="copy").areas.all())
    assert len(copied) == 6
    assert copied == rows(area_set.areas.all())


@pytest.mark.django_db
def test_a_circle_reshaped_after_export_comes_back_as_drawn():
    apply(planned(feature(point(), name="Circle", radius=100)))
    text = "".join(export(AreaSet.objects.get())).replace(" 4.4,", " 4.5,")
    assert detection.read(text.encode(), "file", Options())[0].geometry["type"] == "Polygon"
