import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices import enrolment, relaying
from areas.devices.models import Device
from areas.imports import import_jobs
from areas.presence.decryption import read_pending
from areas.relays.state import state_of
from protocol.core.suites import NO_TILED_RELAY
from tests.world import REPORTS, ZOO, around, enrolled, problem, publish, report, run

TILED = {"suite": "tiled-curve"}
FILE = json.dumps({"type": "Feature", "properties": {"name": "Zoo"}, "geometry": around(ZOO)})
AFFECTED = {
    "must_consent": ["new", "old", "silent"],
    "must_update": ["old"],
    "may_need_update": ["silent"],
}


@pytest.fixture
def fleet(area_set, built):
    enrolled(area_set, "old").send(report(built, ZOO))
    upload = {"reports": [report(built, ZOO)], "sent_at": timezone.now().isoformat()}
    enrolled(area_set, "new").post(REPORTS, upload, format="json")
    enrolled(area_set, "silent")
    read_pending()


@pytest.fixture
def relay(db):
    return relaying.add_relay("Relay Co", "https://relay.example.org")[0]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "zoo.geojson").write_text(FILE)
    return path


def imported(api, url, **options):
    body = {"file": SimpleUploadedFile("zoo.geojson", FILE.encode()), **options}
    job = api.post(f"{url}/imports", body, format="multipart").json()["id"]
    import_jobs.run(job)
    return api.get(f"{url}/imports/{job}").json()


@pytest.mark.paillier
def test_preview_gives_both_real_sizes_and_the_devices_and_saves_nothing(
    api, city, area_set, built, fleet
):
    preview = api.post(f"{city}/preview", TILED).json()
    assert preview["affected_devices"] == AFFECTED
    assert preview["filter_before"]["bytes"] == built.header.filter_bytes
    assert AreaSet.objects.get().suite == "sealed-paillier"
    api.patch(city, TILED)
    assert preview["filter"]["bytes"] == publish(area_set).header.filter_bytes
    assert api.get(f"{city}/status").json()["tiles"] == preview["filter"]["tiles"] == 2


def test_dry_runs_name_the_same_devices(api, city, built, fleet, file):
    job = imported(api, city, dry_run=True, **TILED)
    assert job["affected_devices"] == AFFECTED
    assert job["result"]["filter_before"]["bytes"] == built.header.filter_bytes
    said = run("import_areas", "city", file, "--suite=tiled-curve", "--dry-run")
    assert 'must consent to this change: "new", "old" and "silent".' in said
    assert 'To update, going by their last reports: "old".' in said
    assert 'upgraded: "silent".' in said and "download goes from" in said


def test_import_takes_auto_and_overlaps(api, storage):
    made = api.post("/api/v1/sets", {"name": "s", "cell_size": 0.01, **TILED}).json()
    url = f"/api/v1/sets/{made['id']}"
    assert imported(api, url, auto_cell_size=True, overlaps="all")["result"]["cell_size"] == 0.0002
    assert AreaSet.objects.values_list("cell_size", "overlaps").get() == (0.0002, "all")
    both = {"file": SimpleUploadedFile("f", b"x"), "auto_cell_size": True, "cell_size": 0.01}
    assert "not both" in api.post(f"{url}/imports", both, format="multipart").text
    assert "cannot count overlaps" in imported(api, url, suite="classic-paillier")["error"]
    assert "cannot count overlaps" in api.patch(url, {"suite": "classic-paillier"}).text


def test_tiled_set_is_offered_no_relay_by_any_way_in(api, city, van, relay):
    api.patch(city, TILED)
    offer = {"name": "bike", "relay": relay.pk}
    for answer in (
        api.post(f"{city}/devices", offer),
        api.patch(f"{city}/devices/{van.device.pk}", offer),
    ):
        assert problem(answer) == (400, "no_tiled_relay") and NO_TILED_RELAY in answer.text
    for name in ("van", "bike"):
        with pytest.raises(CommandError, match=NO_TILED_RELAY):
            run("add_device", "city", name, "--relay", "Relay Co")
    assert list(Device.objects.values_list("name", "relay")) == [("van", None)]


def test_set_moves_only_once_its_relay_is_taken_away(api, city, area_set, built, relay, file):
    _, link = enrolment.add_device(area_set, "watch", relay)
    watch, _ = enrolment.enrol_device(link.partition("#")[2])
    watch.refresh_from_db()
    relaying.new_pass(watch, relay.url)
    for answer in (api.patch(city, TILED), api.post(f"{city}/preview", TILED)):
        assert answer.status_code == 400 and NO_TILED_RELAY in answer.text
    with pytest.raises(CommandError, match='First take the relay from "watch"'):
        run("import_areas", "city", file, "--suite=tiled-curve")
    relaying.offer(watch, None)
    assert api.patch(city, TILED).status_code == 200
    assert publish(area_set).version == 2
    assert [item["version"] for item in state_of(relay)["filters"]] == [1]
