"""What each release stored opens whole, and the work that it left queued gets done."""

import json
import zipfile
from collections import Counter

import pytest

from tests.released.comparing import lost
from tests.released.site import PASSWORD, PLACE, RELEASES, Site

pytestmark = pytest.mark.slow
SETS = {"sealed-curve": "van", "sealed-paillier": "tag", "classic-paillier": "bus"}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def site(request, tmp_path_factory):
    """The answers are taken at once, before any test changes them."""
    site = Site(tmp_path_factory.mktemp("released"))
    with zipfile.ZipFile(request.param / "state.zip") as archive:
        archive.extractall(site.folder)
    site.sbfweb("restore", "backup.zip")
    known = json.loads((site.folder / "known.json").read_text())
    with site:
        site.api, site.then = site.client(known["key"]), known["answers"]
        site.now = {route: site.api.get(f"/api/v1/{route}").json() for route in site.then}
        yield site


def test_the_api_answers_as_it_did(site):
    assert len(site.then["sets/3/events"]["results"]) == 3
    assert list(lost(site.then, site.now)) == []


def test_the_admin_can_log_in(site):
    browser = site.client()
    form = {"csrfmiddlewaretoken": browser.get("/login").cookies["csrftoken"]}
    browser.post("/login", data=form | {"username": "admin", "password": PASSWORD})
    assert "robot" in browser.get("/keys").text


def test_devices_answer_their_stored_filters_and_every_waiting_report_is_read(site):
    site.down = True
    for name in SETS.values():
        assert site.open_device(name).report(*PLACE).queued == 2
    site.down = False
    for name in SETS.values():
        assert site.open_device(name).flush().sent == 2
    assert site.phone() == "2"
    site.empty_relay()
    site.read_reports()
    hits = Counter(hit for suite in SETS for hit in site.hits(suite))
    assert hits == {(name, "Zoo"): 5 for name in SETS.values()} | {("phone", "Zoo"): 2}


def test_the_sensor_sends_its_sketch_and_its_checkpoint(site):
    assert site.open_sensor().flush().sent == 2
    [route] = (route for route in site.then if "footfall/counts" in route)
    [zoo] = site.api.get(f"/api/v1/{route}").json()["areas"]
    assert [period["people"]["partial"] for period in zoo["periods"]] == [False, False, True]
