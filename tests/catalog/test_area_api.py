import json

import pytest
from rest_framework.test import APIClient

from areas.accounts.models import User
from tests.world import OUTSIDE, ZOO, around, problem

POINT = {"type": "Point", "coordinates": [4.5, 50.9]}
JUNK = [None, True, -1, 1e308, 10**400, "", "nan", "\ud800", "\0", [], [[]], [[[]]], {}, {"a": 1}]


def as_role(role):
    client = APIClient()
    client.force_login(User.objects.create(username=role, role=role))
    return client


@pytest.fixture
def editor(db):
    return as_role("editor")


@pytest.fixture
def url(area_set):
    return f"/api/v1/sets/{area_set.pk}/areas"


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": {"name": "New", **properties}}


def send(method, url, body):
    return method(url, json.dumps(body), content_type="application/json")


def test_an_area_is_created_changed_and_deleted(editor, url):
    made = send(editor.post, url, feature(POINT, radius=300)).json()
    address = f"{url}/{made['id']}"
    made["properties"]["radius"] = 400
    assert send(editor.patch, address, made).status_code == 200
    read = editor.get(address).json()
    assert (read["type"], read["geometry"], read["properties"]["radius"]) == ("Feature", POINT, 400)
    assert problem(send(editor.patch, address, made)) == (409, "conflict")
    assert problem(editor.delete(address + "?version=1")) == (409, "conflict")
    assert editor.delete(address + "?version=2").status_code == 204
    assert problem(editor.get(address)) == (404, "not_found")


def test_the_list_comes_in_pages(editor, url):
    first = editor.get(url + "?limit=1").json()
    second = editor.get(first["next"]).json()
    names = [area["properties"]["name"] for area in first["results"] + second["results"]]
    assert (names, second["next"]) == (["Zoo", "Park"], None)
    assert problem(editor.get(url + "?cursor=cD1hYmM=")) == (404, "not_found")


def test_a_viewer_reads_but_cannot_write(area_set, url):
    viewer, address = as_role("viewer"), f"{url}/{area_set.areas.first().pk}"
    assert APIClient().get(url).status_code == 401
    assert viewer.get(address).status_code == 200
    assert send(viewer.post, url, feature(around(OUTSIDE))).status_code == 403
    assert send(viewer.patch, address, {"properties": {"version": 1}}).status_code == 403
    assert viewer.delete(address).status_code == 403


def test_a_self_crossing_is_refused_with_its_place(editor, url):
    bow = [[4, 50], [4.02, 50.02], [4.02, 50], [4, 50.02], [4, 50]]
    response = send(editor.post, url, feature({"type": "Polygon", "coordinates": [bow]}))
    assert problem(response) == (400, "self_crossing")
    assert "50.010000, 4.010000" in response.json()["error"]["message"]


@pytest.mark.parametrize("extra", [{"color": "#ffffff"}, {"ring": 1, "rings": 2}, {"radius": None}])
def test_a_property_is_never_silently_ignored(editor, url, extra):
    body = feature(POINT, **{"radius": 500, **extra})
    assert problem(send(editor.post, url, body)) == (400, "invalid")


@pytest.mark.parametrize("junk", JUNK, ids=range(len(JUNK)))
def test_no_body_breaks_the_server(editor, url, junk):
    shapes = [junk, [junk], [junk, junk], [[junk] * 4], [[[junk, 1], [2, junk], [3, 3]]]]
    kinds = ("Point", "Polygon", "MultiPolygon")
    names = ("name", "colour", "priority", "radius", "rings", "version")
    bodies = [
        junk,
        feature(junk),
        {"geometry": POINT, "properties": junk},
        *(feature({"type": kind, "coordinates": shape}) for kind in kinds for shape in shapes),
        *(feature(POINT, **{"radius": 50, name: junk}) for name in names),
    ]
    assert {send(editor.post, url, body).status_code for body in bodies} <= {201, 400}


def test_the_preview_counts_only_the_cells_that_a_draft_would_own(editor, area_set):
    body = feature(around(ZOO, 0.0014), priority=-1)
    answer = send(editor.post, f"/sets/{area_set.pk}/areas/preview", body).json()

    assert answer["parts"][0]["cells"] == 3 * 3 - 1
    assert area_set.areas.count() == 2
