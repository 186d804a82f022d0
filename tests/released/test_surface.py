"""Programs that were written against a release keep working."""

import json

import pytest

from tests.released.comparing import breaks, lost
from tests.released.site import RELEASES
from tests.released.surface import surface

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / name).read_text())


@each_release
def test_every_public_name_and_option_is_still_there(release):
    assert set(stored(release, "surface.json")) - set(surface()) == set()


@each_release
def test_the_api_still_serves_the_stored_document(release, client):
    today = client.get("/api/v1/openapi.json").json()
    assert list(breaks(stored(release, "openapi.json"), today)) == []


def _fields(document, name):
    return document["components"]["schemas"][name]["properties"]


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda d: d["paths"].pop("/api/v1/enrol"), "post /api/v1/enrol is gone"),
        (lambda d: _fields(d, "Enrolled").pop("token"), "token is gone"),
        (lambda d: _fields(d, "Enrolled")["token"].update(nullable=True), "has another type"),
        (lambda d: _fields(d, "CodeRequest")["code"].update(maxLength=9), "code accepts less"),
        (lambda d: d["components"]["schemas"]["CodeRequest"]["required"].append("x"), "required"),
        (lambda d: _fields(d, "Enrolled").update(more={"type": "string"}), ""),
        (lambda d: _fields(d, "CodeRequest")["code"].update(maxLength=999), ""),
    ],
)
def test_a_break_is_told_from_an_addition(change, found):
    old, new = (stored(RELEASES[0], "openapi.json") for _ in range(2))
    change(new)
    first = next(breaks(old, new), "")
    assert first.endswith(found) and bool(first) == bool(found)


def test_a_changed_value_is_told_from_a_new_field():
    old = {"a": [{"b": 1.5}], "c": None, "d": [1]}
    assert list(lost(old, {"a": [{"b": 1.5, "e": 2}], "c": None, "d": [1]})) == []
    assert list(lost(old, {"a": [{"b": 1.6}], "d": []})) == [".a[0].b", ".c", ".d"]
