"""From raw features to a plan: lines, projections, swaps, layers, removals and limits."""

import math
import random
from contextlib import nullcontext

import pytest
import shapely
from pyproj import CRS, Geod

from areas.catalog.geometry import limits, projections
from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from areas.imports import drafts, early_limits
from areas.imports.exports.area_files import FORMATS
from areas.imports.features import Options, RawFeature
from areas.imports.plans import apply, prepare
from areas.imports.readers import detection
from tests.imports.files import feature, planned, point, polygon, square

pytestmark = pytest.mark.django_db
EARTH = Geod(ellps="WGS84")
ZOO, PARK = feature(polygon(), name="Zoo"), feature(polygon(square(4.4)), name="Park")
MANNEKEN_PIS = point(148_680, 170_400)


def line(*positions):
    return {"type": "LineString", "coordinates": list(positions)}


def warnings(plan):
    return " ".join(note.reason for note in plan.notes if note.kind == "warning")


def names():
    return sorted(Area.objects.values_list("name", flat=True))


@pytest.fixture
def read(monkeypatch):
    def plan(*features, **options):
        monkeypatch.setattr(detection, "read", lambda *args: list(features))
        return prepare("city", b"", "f", Options(**options))

    return plan


def raw(geometry, crs=None, layer="a", **properties):
    return RawFeature(layer, "Row 1", geometry, properties, crs)


@pytest.mark.parametrize(
    "ends", [([4, 0], [4.1, 0]), ([4, 70], [4, 70.1]), ([179.9, 9], [-179.9, 9]), ([0, 9], [0, 15])]
)
def test_line_has_its_width_in_true_metres(ends):
    (area,) = planned(feature(line(*ends), width=200), width=5).added
    covered, _ = EARTH.geometry_area_perimeter(shapely.geometry.shape(area.geometry))
    length = EARTH.inv(*ends[0], *ends[1])[2]
    assert covered == pytest.approx(length * 200 + math.pi * 100**2, rel=0.002)


def test_loop_keeps_its_middle_out():
    (area,) = planned(feature(line(*square(side=0.02))), width=50).added
    assert len(area.geometry["coordinates"]) == 2


@pytest.mark.parametrize("odd", [{}, {"width": "wide"}, {"width": -1}])
def test_line_without_a_good_width_is_skipped(odd):
    plan = planned(feature(polygon(), **odd), feature(line([4, 50], [4.1, 50]), **odd))
    assert (len(plan.added), [note.kind for note in plan.notes]) == (1, ["skipped"])


@pytest.mark.parametrize("dialect", [None, "WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"])
@pytest.mark.parametrize(
    ("code", "place", "degrees"),
    [
        ("EPSG:31370", MANNEKEN_PIS, [4.3500, 50.8440]),
        ("EPSG:3857", point(1113194.908, 5621521.486), [10, 45]),
        ("EPSG:2263", point(984_250, 0), [-74, 40 + 10 / 60]),  # Its defined origin, in US feet.
    ],
)
def test_projection_is_read_from_a_code_or_any_wkt(read, code, place, degrees, dialect):
    plan = read(raw(place, CRS(code).to_wkt(dialect) if dialect else code), radius=50)
    assert plan.added[0].geometry["coordinates"] == pytest.approx(degrees, abs=2e-4)


@pytest.mark.parametrize(
    "node",
    [
        'EXTENSION["PROJ4","+proj=longlat +nadgrids=grid.gsb"]',
        'PARAMETERFILE["Shift","grid.gsb"]',
        'REMARK["PROJ CRS string: +init=mine:1"]',
    ],
)
def test_wkt_that_can_name_a_file_never_reaches_proj(read, monkeypatch, node):
    monkeypatch.setattr(projections.CRS, "from_wkt", lambda text: pytest.fail("PROJ got it"))
    with pytest.raises(Refusal, match="not known"):
        read(raw(polygon(), f'GEOGCS["Mine",{node}]'))


def test_metres_need_a_projection():
    with pytest.raises(Refusal, match="projection option"):
        planned(feature(MANNEKEN_PIS), radius=50)


def test_given_projection_corrects_a_declared_one_with_a_warning(read):
    plan = read(raw(MANNEKEN_PIS, "EPSG:3857"), radius=50, crs="31370")
    assert plan.added[0].geometry["coordinates"] == pytest.approx([4.35, 50.844], abs=2e-4)
    assert "EPSG:3857" in warnings(plan)
    assert not warnings(read(raw(MANNEKEN_PIS, "EPSG:31370"), radius=50, crs="31370"))


def test_given_projection_only_fills_gaps_where_there_are_any(read):
    plan = read(raw(MANNEKEN_PIS), raw(point(), "EPSG:4326", "b"), radius=50, crs="EPSG:31370")
    assert plan.added[1].geometry == point()


def test_degrees_are_not_read_as_metres(read):
    with pytest.raises(Refusal, match="look like degrees"):
        read(raw(polygon()), crs="EPSG:31370")


def test_swap_is_suspected_beside_the_stored_areas_and_made_only_when_asked():
    apply(planned(ZOO))
    odd = feature(point(50.8, 4.4), radius=50)
    plan = planned(odd)
    assert "give the swap option" in warnings(plan)
    assert plan.added[0].geometry == point(50.8, 4.4)
    plan = planned(odd, swap=True)
    assert (plan.added[0].geometry, warnings(plan)) == (point(4.4, 50.8), "")


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        ([(40.7, -74)], "Antarctica"),
        ([(28.6, 77.2)], "Arctic"),
        ([(41.9, -87.6), (34, -118.2)], "past 90"),
        ([(4.4, 50.8), (0, 0)], "0, 0"),
    ],
)
def test_unlikely_place_gets_a_warning(places, cause):
    assert cause in warnings(planned(*(feature(point(*p)) for p in places), radius=50))


def test_circle_on_a_pole_has_cells_all_round():
    assert planned(feature(point(0, 90)), radius=500, cell_size=0.01).forecast.cells == 36_000


def test_tiny_area_inside_another_can_be_hit():
    tiny = feature(polygon(square(4.3501, 50.8501, 0.0001)), name="Kiosk")
    assert planned(ZOO, tiny).never_hit == ()


def test_layers_are_all_listed_and_each_has_its_names(read):
    features = raw(polygon(), name="Zoo"), raw(polygon(square(5)), layer="B", naam="Park")
    assert [area.name for area in read(*features).added] == ["Zoo", "Park"]
    plan = read(*features, layers=("b",))
    assert ([a.name for a in plan.added], plan.layers) == (["Park"], {"a": 1, "B": 1})
    with pytest.raises(Refusal, match='it has: "a", "B"') as caught:
        read(*features, layers=("c",))
    assert caught.value.details.pop("readings") == ()
    assert caught.value.details == {"layers": {"a": 1, "B": 1}, "fields": ("name", "naam")}


def test_missing_area_is_removed_only_when_asked():
    apply(planned(ZOO, PARK))
    apply(planned(ZOO))
    assert names() == ["Park", "Zoo"]
    plan = planned(ZOO, remove_missing=True)
    apply(plan)
    assert (names(), plan.forecast.cells) == (["Zoo"], 4)


@pytest.mark.parametrize(
    ("broken", "left"),
    [
        (feature(None, name="Well"), ["Well, ring 1", "Well, ring 2", "Zoo"]),
        (feature(None, "w", name="Spring"), ["Well, ring 1", "Well, ring 2", "Zoo"]),
        (feature(None), ["Park", "Well, ring 1", "Well, ring 2", "Zoo"]),
    ],
)
def test_twin_of_a_skipped_feature_is_not_removed(broken, left):
    apply(planned(ZOO, PARK, feature(point(), "w", name="Well", radius=400, rings=2)))
    apply(planned(ZOO, broken, remove_missing=True))
    assert names() == left


@pytest.mark.parametrize(("before", "after"), [(3, 2), (2, 3), (None, 2), (3, None)])
def test_changed_ring_count_leaves_no_stale_ring(before, after):
    apply(planned(feature(point(), name="Well", radius=600, rings=before)))
    changed = feature(point(), name="Well", radius=700, rings=after)
    apply(planned(changed))
    assert names() == ([f"Well, ring {n + 1}" for n in range(after)] if after else ["Well"])
    assert not planned(changed).changes_anything


def test_a_name_is_warned_of_when_it_comes_to_be_shared():
    def warned(*features):
        apply(plan := planned(*features))
        return [note.where for note in plan.notes if "have this name" in note.reason]

    well = feature(point(), name="Well", radius=400, rings=2)
    assert warned(ZOO, well) == []
    assert warned(ZOO, well, feature(polygon(square(5)), name="zoo")) == ['"Zoo"']
    assert warned(ZOO, well, feature(polygon(square(6)), name="Park")) == []


def test_namesakes_that_were_both_redrawn_are_both_updated():
    apply(planned(*(feature(polygon(square(x)), name="Zoo") for x in (4, 5))))
    plan = planned(*(feature(polygon(square(x, side=0.003)), name="Zoo") for x in (5, 4)))
    assert (len(plan.added), len(plan.updated)) == (0, 2)


@pytest.mark.parametrize("kind", FORMATS)
def test_export_imported_onto_its_set_changes_nothing(kind):
    well, road = feature(point(), name="Zoo", radius=400, rings=2), line([4, 50], [4.01, 50.01])
    area_set = apply(planned(ZOO, ZOO, well, feature(road, name="=Één", width=30)))
    data = "".join(FORMATS[kind](area_set)).encode()
    plan = prepare("city", data, "f", Options(remove_missing=True))
    assert (plan.changes_anything, len(plan.unchanged)) == (False, 5)


def test_too_many_vertices_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_VERTICES", 9)
    with pytest.raises(Refusal, match="vertices"):
        planned(ZOO, PARK)


def test_many_large_circles_are_refused_before_any_is_drafted(monkeypatch):
    monkeypatch.setattr(drafts, "clean", lambda *args: pytest.fail("drafted"))
    with pytest.raises(Refusal, match="a cell size of"):
        planned(*(feature(point(n / 10, 50)) for n in range(600)), radius=5000)


def test_many_circles_on_one_spot_count_once():
    one = planned(feature(point()), radius=5000).forecast.cells
    assert planned(*[feature(point())] * 500, radius=5000).forecast.cells == one


def test_tangle_is_named_and_not_repaired():
    chance = random.Random(1)
    ring = [[4 + chance.random(), 50 + chance.random()] for _ in range(2000)]
    with pytest.raises(Refusal, match="crosses itself more than"):
        planned(feature(polygon(ring)))


def test_many_large_polygons_are_refused_before_any_is_drafted(monkeypatch):
    monkeypatch.setattr(drafts, "clean", lambda *args: pytest.fail("drafted"))
    with pytest.raises(Refusal, match="about 1,500,000 cells"):
        planned(*(feature(polygon(square(n / 10, side=0.05))) for n in range(600)))


@pytest.mark.parametrize(("side", "refused"), [(0.021, True), (0.0201, True), (0.02, False)])
def test_the_first_look_refuses_only_what_is_surely_past_the_limit(side, refused):
    """The suite takes 259,720 cells. 600 squares touch 21 by 21 each, or 20 by 20."""
    features = [RawFeature("", "", polygon(square(n / 10, side=side))) for n in range(600)]
    with pytest.raises(Refusal, match="cells") if refused else nullcontext():
        assert early_limits.screen(features, Options(), AreaSet()) is None


@pytest.mark.parametrize("unusable", [{"active_hours": "often"}, {"sbfweb_public": "maybe"}])
def test_the_first_look_does_not_count_features_that_will_be_skipped(unusable):
    squares = [polygon(square(n / 10, side=0.021)) for n in range(600)]
    features = [feature(shape, **(unusable if n < 20 else {})) for n, shape in enumerate(squares)]
    assert planned(*features).forecast.cells == 580 * 21 * 21
