import re

import pytest

from areas.catalog.models import Area, AreaSet
from areas.devices.consent import awaiting_consent
from areas.devices.models import Device
from areas.filters.models import Build, Filter
from areas.presence.decryption import read_pending
from areas.presence.models import Outcome, Tally
from frontend.forms.sets import EncryptionForm, SettingsForm
from tests.world import CURRENT, OUTSIDE, PARK, ZOO, around, enrolled, publish, report


def settings_of(area_set, **changes):
    names = (*SettingsForm.Meta.fields, *EncryptionForm.Meta.fields)
    values = {name: getattr(area_set, name) for name in names}
    return {name: value for name, value in {**values, **changes}.items() if value is not None}


@pytest.fixture
def editor(as_role):
    return as_role("editor")


@pytest.fixture
def root(area_set):
    return f"/sets/{area_set.pk}/"


@pytest.mark.parametrize(
    ("browser", "zone"), [("Europe/Brussels", "Europe/Brussels"), ("Etc/Unknown", "UTC")]
)
def test_new_set_needs_a_name_only_and_says_if_it_lacks_the_browsers_zone(editor, browser, zone):
    page = editor.post("/sets/new", {"name": "depots", "time_zone": browser}, follow=True)
    added = AreaSet.objects.get(name="depots")
    assert (added.suite, added.cell_size, added.overlaps) == ("tiled-curve", 0.0002, "all")
    assert (added.time_zone, "times are in UTC" in page.text) == (zone, zone == "UTC")
    assert "already exists" in editor.post("/sets/new", {"name": "depots"}).text


@pytest.mark.paillier
def test_each_form_leaves_the_settings_of_the_other_alone(editor, area_set, root):
    editor.post(root + "privacy/encryption", settings_of(area_set, name="x", suite="sealed-curve"))
    editor.post(root + "settings", settings_of(area_set, dwell_time=60))
    area_set.refresh_from_db()
    assert (area_set.name, area_set.suite, area_set.dwell_time) == ("city", "sealed-curve", 60)


def test_privacy_page_promises_nothing_of_a_classic_set(editor, area_set, root):
    promise = "Where a device is while it is outside"
    assert promise in editor.get(root + "privacy").text
    AreaSet.objects.update(suite="classic-paillier")
    page = editor.get(root + "privacy").text
    assert promise not in page and "often give away where a device is, to within 111 m" in page


def test_renaming_starts_no_build(editor, area_set, built, root):
    editor.post(root + "settings", settings_of(area_set, name="town"))
    assert AreaSet.objects.get().name == "town"
    assert Build.objects.count() == 1


@pytest.mark.paillier
def test_effect_gives_metres_and_the_real_download_size(editor, built, root):
    words = editor.get(root + "effect.json?suite=sealed-paillier&cell_size=0.001").json()
    assert "70 m by 111 m" in words["effect"]
    assert f"{round(built.header.filter_bytes / 1000)} kB" in words["effect"]


def test_cell_size_that_does_not_fit_is_refused(editor, area_set, root):
    area_set.areas.create(name="Province", geometry=around(ZOO, 0.1))
    page = editor.post(root + "settings", settings_of(area_set, cell_size=0.0001))
    assert "try the suite tiled-curve or a cell size of" in page.text
    assert AreaSet.objects.get().cell_size == 0.001


def test_change_that_needs_consent_asks_first_and_then_lists_who_has_not(
    editor, area_set, van, root
):
    change = settings_of(area_set, cell_size=0.002)
    assert "1 device must consent" in editor.post(root + "settings", change).text
    assert AreaSet.objects.get().cell_size == 0.001
    editor.post(root + "settings", {**change, "understood": "on"})
    area_set.refresh_from_db()
    assert list(awaiting_consent(area_set)) == [van.device]
    assert "has not consented" in editor.get(root + "devices?state=must+consent").text
    van.send(report(publish(area_set), ZOO))
    read_pending()
    assert not awaiting_consent(area_set)


def test_deleting_a_set_takes_its_keys_and_history(editor, built, van, root):
    van.send(report(built, ZOO))
    read_pending()
    editor.post(root + "settings/delete")
    assert not any(
        m._base_manager.exists() for m in (AreaSet, Area, Device, Filter, Outcome, Tally)
    )


def test_rebuild_now_publishes_a_new_version(editor, area_set, built, root):
    editor.post(root + "filters")
    assert "<progress" in editor.get(root + "filters").text
    assert publish(area_set).version == 2
    assert "Next scheduled build" in editor.get(root + "filters").text


def test_filters_page_gives_the_reason_for_a_failure(editor, area_set, root):
    area_set.areas.create(name="Continent", geometry=around(ZOO, 20))
    publish(area_set)
    assert "The areas cover about" in editor.get(root + "filters").text


def test_added_device_gets_a_link_that_enrols(editor, client, root):
    page = editor.post(root + "devices", {"name": "<b>van</b>"}, follow=True)
    assert "<b>van" not in page.text and "data:image/svg+xml" in page.text
    code = re.search(r"/enrol#([\w-]+)", page.text)[1]
    assert client.post("/api/v1/enrol", {"code": code}, "application/json").status_code == 201


def test_device_name_is_not_taken_twice(editor, area_set, van, root):
    other = enrolled(area_set, "bike").device
    assert "already has" in editor.post(root + "devices", {"name": "van"}).text
    assert "already has" in editor.post(f"{root}devices/{other.pk}", {"name": "van"}).text
    editor.post(f"{root}devices/{other.pk}", {"name": "tandem"})
    assert [device.name for device in Device.objects.all()] == ["tandem", "van"]


def test_revoked_device_is_refused(editor, built, van, root):
    editor.post(f"{root}devices/{van.device.pk}/revoke")
    assert van.get(CURRENT).status_code == 401


def test_live_map_counts_hits_and_forgets_a_deleted_device(editor, area_set, built, van, root):
    van.send(*(report(built, place) for place in (ZOO, PARK, OUTSIDE)))
    enrolled(area_set, "bike").send(report(built, ZOO))
    read_pending()
    zoo, park = (str(area.pk) for area in area_set.areas.all())
    for window in ("15m", "24h", "30d"):
        live = editor.get(f"{root}live.json?window={window}").json()
        assert live["counts"] == {zoo: 2, park: 1}
        assert sum(hits for _, hits in live["series"]) == 3
    series = editor.get(f"{root}live.json?window=1h&area={park}").json()["series"]
    assert sum(hits for _, hits in series) == 1
    editor.post(f"{root}devices/{van.device.pk}/delete")
    live = editor.get(root + "live.json?window=1h").json()
    assert live["counts"] == {zoo: 1}
    assert [event["parts"][0]["text"] for event in live["feed"]] == ["bike"]
    assert not Tally.objects.filter(area=park)
