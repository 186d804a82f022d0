"""Adding, changing and removing a witness: by API, by command and on the dashboard."""

import re

import pytest
from django.core.management import CommandError
from nacl.signing import SigningKey
from rest_framework.test import APIClient

from areas.accounts.keys import add_key
from areas.catalog.models import AreaSet
from areas.devices.models import Witness, Witnessing
from areas.witnesses import actions
from tests.frontend.conftest import as_role  # noqa: F401
from tests.witnesses.played import PlayedWitness, text
from tests.world import OUTSIDE, add_area, problem, publish, run

STOP = "will stop reporting"


@pytest.fixture
def api(db):
    return APIClient(headers={"Authorization": f"Bearer {add_key('key', can_edit=True)[1]}"})


def route(area_set):
    return f"/api/v1/sets/{area_set.pk}/witness"


def page(area_set):
    return f"/sets/{area_set.pk}/privacy/witness"


def test_the_api_adds_a_witness_and_gives_it_a_set(api, storage):
    city = AreaSet.objects.create(name="city", suite="tiled-curve")
    body = {"name": "Auditor", "url": "HTTPS://Audit.example.org:443/"}
    added = api.post("/api/v1/witnesses", body, format="json").json()
    assert (added["url"], "/witness#" in added["link"]) == ("https://audit.example.org", True)
    assert problem(api.get(route(city))) == (409, "no_witness")
    given = api.put(route(city), {"witness": added["id"], "audience": "Staff"}, format="json")
    assert "Waiting for Auditor to join" in given.json()["message"]


@pytest.mark.parametrize("url", ["http://w.example.org", "https://w.example.org/x", "w", "a,b"])
def test_an_address_that_devices_could_not_use_is_refused(api, url):
    assert (
        api.post("/api/v1/witnesses", {"name": "W", "url": url}, format="json").status_code == 400
    )


def test_only_a_tiled_set_has_a_witness(api, area_set, witness):
    other = AreaSet.objects.create(name="other", suite="sealed-curve")
    refused = api.put(route(other), {"witness": witness.row.pk, "audience": "x"}, format="json")
    moved = api.patch(f"/api/v1/sets/{area_set.pk}", {"suite": "sealed-curve"}, format="json")
    for answer in (refused, moved):
        assert answer.status_code == 400
        assert "only tiled-curve allows" in answer.json()["error"]["message"]


@pytest.mark.parametrize("change", ["remove", "swap", "audience", "revoke", "link"])
def test_what_stops_devices_is_said_first(api, area_set, witness, signed, change):
    own, other = witness.row.pk, PlayedWitness("Another").row.pk
    method, url, body = {
        "remove": (api.delete, route(area_set), {}),
        "swap": (api.put, route(area_set), {"witness": other, "audience": "Our drivers"}),
        "audience": (api.put, route(area_set), {"witness": own, "audience": "Pallets"}),
        "revoke": (api.post, f"/api/v1/witnesses/{own}/revoke", {}),
        "link": (api.post, f"/api/v1/witnesses/{own}/link", {}),
    }[change]
    before = api.get(route(area_set)).json()
    warned = method(url, body, format="json")
    assert problem(warned) == (409, "unconfirmed")
    assert STOP in warned.json()["error"]["message"]
    assert api.get(route(area_set)).json() == before
    assert method(f"{url}?confirm=true", body | {"confirm": True}, format="json").status_code < 300


def test_another_key_voids_the_approval_and_the_same_key_does_not(area_set, witness, signed):
    witness.join(actions.new_link(witness.row, confirmed=True))
    assert witness.sees(area_set)["approved"] == signed.proposal
    witness.key = SigningKey.generate()
    witness.join(actions.new_link(witness.row, confirmed=True))
    assert publish(area_set).statement is None
    assert witness.sees(area_set)["decision"] == "waiting"


@pytest.mark.parametrize("field", ["key", "sealing_key"])
@pytest.mark.parametrize("value", [text(bytes(32)), text(b"short"), "not base64 é"])
def test_a_bad_key_is_refused_and_leaves_the_link_good(witness, field, value):
    link = actions.new_link(witness.row)
    assert witness.join(link, **{field: value}).status_code == 400
    assert witness.join(link).status_code == 201


def test_the_commands_add_give_and_remove(area_set):
    assert "/witness#" in run("add_witness", "Auditor", "https://audit.example.org")
    with pytest.raises(CommandError, match=STOP):
        run("set_witness", "city", "Auditor")
    assert "Waiting for Auditor" in run("set_witness", "city", "Auditor", "--yes")
    assert run("set_witness", "city", "--remove", "--yes") == "city has no witness.\n"


def test_only_an_admin_adds_a_witness_on_the_page(as_role, area_set):  # noqa: F811
    form = {"action": "add", "name": "Auditor", "url": "https://audit.example.org"}
    assert as_role("editor").post(page(area_set), form).status_code == 403
    assert "/witness#" in as_role("admin").post(page(area_set), form, follow=True).text
    assert Witness.objects.count() == 2


def test_the_page_warns_before_it_removes(as_role, area_set):  # noqa: F811
    editor = as_role("editor")
    warned = editor.post(page(area_set), {"action": "remove"}).text
    assert STOP in warned and Witnessing.objects.exists()
    again = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', warned))
    editor.post(page(area_set), again | {"confirm": ""})
    assert not Witnessing.objects.exists()


def test_a_refusal_shows_as_text_wherever_areas_do(as_role, area_set, witness, signed):  # noqa: F811
    add_area(area_set, "Home", OUTSIDE)
    publish(area_set)
    witness.decide(area_set, False, "<b>No homes</b>")
    viewer, base = as_role("viewer"), f"/sets/{area_set.pk}"
    for path in ("privacy/witness", "privacy", "filters", "areas"):
        assert "&lt;b&gt;No homes" in viewer.get(f"{base}/{path}").text, path
    assert "No homes" in viewer.get(f"{base}/live.json").json()["problem"]["text"]
