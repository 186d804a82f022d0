import json
import random
from pathlib import Path

import pygeohash
import pytest
import shapely
from pyproj import Geod

from protocol import geocookie as gc
from protocol.coverage import Polygon
from protocol.errors import ProtocolError
from protocol.geocookie import Geocookie, Kind
from protocol.geocookie.cookies import MOST_CHARACTERS

VECTORS = json.loads((Path(__file__).parents[1] / "vectors/geocookie.json").read_text())
BERLIN = 52.513061, 13.320048
ALPHABET = "0123456789bcdefghjkmnpqrstuvwxyz"


def points(count, seed):
    draw = random.Random(seed)
    return [(draw.uniform(-80, 80), draw.uniform(-180, 180)) for _ in range(count)]


def box_of(cell):
    south, west, north, east = pygeohash.get_bounding_box(cell)
    return shapely.box(west, south, east, north)


def local(shortest, longest):
    return Geocookie(Kind.LOCAL, 200_000, 10, shortest, longest)


def test_geohashes_are_the_papers_and_the_vectors():
    assert gc.geohash(*BERLIN, 12) == "u336xpeqg85d"
    for case in VECTORS["geohashes"]:
        assert gc.geohash(case["lat"], case["lon"], case["length"]) == case["geohash"]


@pytest.mark.parametrize("case", VECTORS["cookies"], ids=lambda case: case["text"][:12])
def test_cookie_is_written_and_read_as_the_vectors_say(case):
    cookie = Geocookie(**{name: case[name] for name in case.keys() - {"points", "text"}})
    for point in case["points"]:
        cookie.add(*point)
    assert cookie.to_text() == case["text"]
    assert Geocookie.parse(case["text"]) == cookie
    assert all(cookie.covers(*point) for point in case["points"])


@pytest.mark.parametrize("case", VECTORS["refused"], ids=lambda case: case["why"])
def test_forged_text_is_refused(case):
    with pytest.raises(ProtocolError):
        gc.parse_levels(case["text"])


def test_largest_geocookie_is_read_and_a_longer_text_is_not():
    assert Geocookie.parse(Geocookie(Kind.LOCAL, 2**21).to_text()).bit_count == 2**21
    with pytest.raises(ProtocolError, match="at most"):
        Geocookie.parse("A" * (MOST_CHARACTERS + 1))


def test_false_positive_rate_is_the_papers():
    cookie = local(8, 8)
    cookie.add_cells(gc.geohash(*point, 8) for point in points(10_000, 1))
    assert cookie.false_positive_rate == pytest.approx(8.9e-5, rel=0.06)
    # 27 are expected among 300,000, give or take 5.
    assert 12 <= sum(cookie.covers(*point) for point in points(300_000, 2)) <= 43


def test_browser_cookie_fills_near_1669_cells_and_then_stays_unchanged():
    cookie, added = Geocookie(), []
    with pytest.raises(gc.Full):
        for point in points(2000, 3):
            before = cookie.to_text()
            cookie.add(*point)
            added.append(point)
    assert len(added) == pytest.approx(1669, abs=40)
    assert cookie.to_text() == before
    assert all(cookie.covers(*point) for point in added)


def test_cookie_form_stays_within_4096_bytes():
    assert len(Geocookie().to_cookie()) <= 4096
    with pytest.raises(ProtocolError, match="POST"):
        Geocookie(bit_count=32_000).to_cookie()


def test_point_under_a_covered_prefix_is_covered_and_adds_nothing():
    cookie = local(4, 8)
    cookie.add_cells(["u336"])
    before = cookie.to_text()
    cookie.add(*BERLIN)
    assert cookie.covers(*BERLIN) and cookie.to_text() == before


def test_shape_is_its_common_prefix_or_its_shortest_cells():
    small = Polygon(box_of("u336x").buffer(-0.001))
    assert gc.fragments(small, 3, 8).cells == ["u336x"]
    assert gc.fragments(small, 3, 4).cells == ["u336"]
    whole = gc.fragments(Polygon(box_of("u336x")), 6, 8)
    assert sorted(whole.cells) == ["u336x" + letter for letter in ALPHABET]
    assert whole.coverage_ratio == pytest.approx(1)


def test_refined_shape_meets_its_ratio_and_its_own_query():
    cookie, disc = local(4, 8), shapely.Point(13.32, 52.51).buffer(0.02)
    parts = gc.add_shape(cookie, Polygon(disc), most_ratio=1.2)
    union = shapely.union_all([box_of(cell) for cell in parts.cells])
    assert union.contains(disc)
    assert parts.coverage_ratio == pytest.approx(union.area / disc.area)
    assert parts.coverage_ratio <= 1.2
    assert gc.covers_shape(cookie, Polygon(disc))
    assert not gc.covers_shape(cookie, Polygon(disc.buffer(0.005)))


def test_unreachable_ratio_and_huge_work_are_refused():
    with pytest.raises(ProtocolError, match="coverage ratio"):
        gc.fragments(Polygon(shapely.Point(13.32, 52.51).buffer(0.001)), 4, 5, 1.1)
    with pytest.raises(gc.TooLarge):
        gc.add_shape(local(9, 9), Polygon(shapely.box(0, 0, 10, 10)))
    with pytest.raises(gc.TooLarge):
        gc.near(local(12, 12), *BERLIN, 1000)


@pytest.mark.parametrize("lat, lon", [BERLIN, (-17, 179.999), (78, -179.999)])
def test_distance_test_finds_what_is_within_and_not_what_is_far(lat, lon):
    for bearing in range(0, 360, 30):
        cookie = local(6, 7)
        there_lon, there_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, bearing, 1000)
        cookie.add(there_lat, there_lon)
        assert gc.near(cookie, lat, lon, 1000).found
        assert not gc.near(cookie, lat, lon, 550).found


def test_distance_test_counts_the_eight_neighbours_in_its_chance():
    cookie = Geocookie(bit_count=64, hash_count=3)
    cookie.add(*BERLIN)
    chance = 1 - (1 - (3 / 64) ** 3) ** 9
    assert gc.near(cookie, *BERLIN, 1).false_chance == pytest.approx(chance)


def test_hierarchy_adds_to_every_level_or_none():
    levels = [Geocookie(Kind.HIERARCHICAL, bits, 8, n, n) for bits, n in [(4096, 4), (64, 7)]]
    hierarchy = gc.Hierarchy(levels)
    hierarchy.add(*BERLIN)
    coarse, fine = gc.parse_levels(hierarchy.to_text())
    assert coarse.holds("u336") and fine.holds("u336xpe")
    with pytest.raises(gc.Full):
        for point in points(20, 4):
            before = hierarchy.to_text()
            hierarchy.add(*point)
    assert hierarchy.to_text() == before


def test_hierarchy_refuses_wrong_kinds_wrong_order_and_nine_levels():
    texts = [Geocookie(Kind.HIERARCHICAL, 64, 1, n, n).to_text() for n in range(1, 10)]
    for parts in [texts, texts[1::-1], [texts[0], Geocookie().to_text()]]:
        with pytest.raises(ProtocolError):
            gc.parse_levels(".".join(parts))


def test_public_geocookie_is_small_and_fixed():
    cells = [gc.geohash(*point, 7) for point in points(1000, 5)]
    cookie = gc.public(cells)
    assert all(map(cookie.holds, cells))
    assert cookie.bit_count == pytest.approx(14_378, rel=0.05)
    with pytest.raises(ProtocolError, match="fixed"):
        cookie.add(*BERLIN)


def test_concealed_geocookie_takes_decoys_past_full():
    cookie = Geocookie(Kind.CONCEALED, 1024, 2)
    gc.add_decoys(cookie, 300, (13.09, 52.34, 13.76, 52.68))
    assert cookie.false_positive_rate > 0.1
    with pytest.raises(ProtocolError, match="concealed"):
        gc.add_decoys(Geocookie(), 1, (0, 0, 1, 1))
