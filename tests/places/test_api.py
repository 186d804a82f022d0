import base64
import gzip
import struct

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from rest_framework.test import APIClient

from areas.catalog.models import AreaSet
from areas.places import cells, matching
from protocol.geocookie import Geocookie, Hierarchy, Kind
from tests.world import OUTSIDE, PARK, ZOO, add_area, around, problem

URL = "/api/v1/places"


@pytest.fixture(autouse=True)
def city(area_set):
    """Zoo is public and Park is not."""
    cells.forget()
    AreaSet.objects.update(geocookies=True)
    area_set.areas.filter(name="Zoo").update(public=True)
    return area_set


def been(*points, **parameters):
    cookie = Geocookie(**parameters)
    for point in points:
        cookie.add(*point)
    return cookie.to_text()


def forged(kind=1, hashes=10, bits=64, body=bytes(8)):
    data = struct.pack(">BBBBBI", 1, kind, hashes, 7, 7, bits) + body
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def post(text, query=""):
    return APIClient().post(URL + query, {"geocookie": text}, format="json")


def get(text):
    return APIClient().get(URL, HTTP_COOKIE=f"geocookie={text}")


def found(response):
    return [(place["name"], place["relation"]) for place in response.json()["places"]]


def untested(response):
    return [area["name"] for area in response.json()["untested"]]


@pytest.mark.parametrize("send", [get, post])
def test_only_public_areas_are_answered_and_nothing_is_kept(send, caplog):
    with CaptureQueriesContext(connection) as queries:
        response = send(been(ZOO, PARK))
    assert found(response) == [("Zoo", "in")]
    assert response["Cache-Control"] == "no-store"
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
    assert not response.cookies and not caplog.records


def test_near_reaches_as_far_as_asked():
    north = been((ZOO[0] + 0.009, ZOO[1]))
    assert found(post(north)) == found(post(north, "?near=500")) == []
    assert found(post(north, "?near=1000")) == [("Zoo", "near")]


def test_chance_counts_every_cell_of_the_area(city):
    # The geohash s0000 has 32 cells of length 6 and 1,024 of length 7.
    side = 360 / 2**13
    city.areas.create(name="Sea", public=True, geometry=around((side / 2, side / 2), side / 2.001))
    text = been((0.01, 0.01), bit_count=1024, hash_count=2, shortest=6)
    sea = post(text).json()["places"][-1]
    assert sea["false_chance"] == pytest.approx(1 - (1 - (2 / 1024) ** 2) ** 1056)


def test_circles_rings_and_the_antimeridian_are_tested(city):
    centre = {"type": "Point", "coordinates": [OUTSIDE[1], OUTSIDE[0]]}
    city.areas.create(name="Disc", public=True, geometry=centre, radius=900)
    city.areas.create(name="Rim", public=True, geometry=centre, radius=900, ring=2, rings=2)
    city.areas.create(name="Fiji", public=True, geometry=around((-17, 180), 0.01))
    assert found(post(been(OUTSIDE, (-17, -179.995)))) == [("Disc", "in"), ("Fiji", "in")]


def test_set_that_is_off_looks_like_one_that_is_absent(city):
    off = AreaSet.objects.create(name="off")
    add_area(off, "Hidden", ZOO, public=True)
    assert found(post(been(ZOO))) == found(post(been(ZOO), f"?set={city.pk}")) == [("Zoo", "in")]
    refused = [post(been(ZOO), f"?set={off.pk}"), post(been(ZOO), "?set=999")]
    AreaSet.objects.update(geocookies=False)
    refused.append(post(been(ZOO)))
    assert {problem(response) for response in refused} == {(404, "not_found")}
    assert len({response.content for response in refused}) == 1


def test_moved_or_withdrawn_area_is_not_answered_from_the_cache(city):
    assert found(post(been(ZOO))) == [("Zoo", "in")]
    city.areas.filter(name="Zoo").update(geometry=around(OUTSIDE))
    assert found(post(been(ZOO))) == []
    city.areas.update(public=False)
    assert found(post(been(OUTSIDE))) == []


def test_hierarchy_is_answered_from_its_finest_level():
    hierarchy = Hierarchy([Geocookie(Kind.HIERARCHICAL, 1024, 8, n, n) for n in (3, 7)])
    hierarchy.add(*PARK)
    assert found(post(hierarchy.to_text())) == []
    hierarchy.add(*ZOO)
    assert found(post(hierarchy.to_text())) == [("Zoo", "in")]


def test_area_too_large_to_test_is_named_and_others_are_answered(city):
    city.areas.create(name="Europe", public=True, geometry=around(ZOO, 10))
    add_area(city, "Farm", OUTSIDE, public=True)
    response = post(been(OUTSIDE))
    assert (found(response), untested(response)) == ([("Farm", "in")], ["Europe"])
    assert untested(post(been(ZOO, longest=12))) == ["Zoo", "Europe", "Farm"]


def test_work_stops_at_the_allowance(city, monkeypatch):
    for number in range(10):
        city.areas.create(name=f"{number}", public=True, geometry=around((number, 0), 0.02))
    text, tested = been(), []
    monkeypatch.setattr(matching, "MOST_WORK", 5000)
    monkeypatch.setattr(Geocookie, "holds", lambda _, cell: tested.append(cell))
    assert "9" in untested(post(text, "?near=300"))
    assert 1000 < len(tested) <= 5000


def test_too_many_public_areas_are_refused(city, monkeypatch):
    monkeypatch.setattr(matching, "MOST_AREAS", 1)
    city.areas.update(public=True)
    assert problem(post(been(ZOO))) == (400, "too_many_areas")


def test_forged_and_oversized_geocookies_are_refused():
    for text in [forged(hashes=255), forged(bits=2**32 - 8), "é", "", None, ["a"], "." * 10**6]:
        assert problem(post(text)) == (400, "invalid")
    for kind in (1, 5):
        assert problem(post(forged(kind, body=b"\xff" * 8))) == (400, "saturated")
    assert problem(post("A" * 3_000_000)) == (413, "too_large")
    assert problem(get("")) == (400, "no_geocookie")
    large = been(ZOO, bit_count=32_000)
    assert problem(get(large)) == (413, "too_large")
    assert found(post(large)) == [("Zoo", "in")]


@pytest.mark.parametrize("query", ["near=5001", "near=-1", "near=nan", "set=x", "naer=5"])
def test_bad_query_is_refused(query):
    assert problem(post(been(ZOO), f"?{query}")) == (400, "invalid")


def test_compressed_body_is_refused_unread():
    body = gzip.compress(bytes(10**6))
    response = APIClient().post(
        URL, body, content_type="application/json", HTTP_CONTENT_ENCODING="gzip"
    )
    assert problem(response) == (415, "compressed")
    assert response["Cache-Control"] == "no-store"
