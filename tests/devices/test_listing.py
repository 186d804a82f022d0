import re
from datetime import UTC, datetime, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from areas.common.names import natural_key
from areas.devices import enrolment, groups, liveness
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.joining.models import JoinLink
from areas.presence.visit_updates import rules_of
from tests.api.conftest import api, city  # noqa: F401
from tests.frontend.conftest import as_role  # noqa: F401
from tests.world import ZOO, around, enrolled, problem

# ruff: noqa: F811


def listed(page):
    return re.findall(r'<a href="/sets/\d+/devices/\d+">(.*?)</a>', page.text)


def heard(area_set, name, seconds_ago):
    device = Device.objects.get(pk=enrolled(area_set, name).device.pk)
    device.last_report_at = seconds_ago and timezone.now() - timedelta(seconds=seconds_ago)
    device.save()
    return device


def test_names_sort_as_people_count():
    names = ["9", "10", "Eagle", "École", "Ed", "Van", "van 2", "Van 2b", "Van 009", "Van 10"]
    by_code_point = sorted(names)
    assert sorted(by_code_point, key=natural_key) == names


def test_the_list_stays_in_natural_order_after_a_rename(area_set, as_role):
    Device.objects.bulk_create(Device(area_set=area_set, name=n) for n in ("Van 10", "Van 2", "A"))
    enrolment.rename(area_set.devices.get(name="A"), "van 3")
    page = as_role("viewer").get(f"/sets/{area_set.pk}/devices")
    assert listed(page) == ["Van 2", "van 3", "Van 10"]


@pytest.mark.parametrize(
    ("ago", "state"),
    [(None, "not yet"), (140, "reporting"), (160, "late"), (620, "late"), (640, "silent")],
)
def test_liveness_is_the_same_in_python_and_in_sql(area_set, ago, state):
    area_set.report_interval, area_set.silence_timeout = 60, 600
    van, judge = heard(area_set, "van", ago), Liveness.of(area_set)
    assert judge.state(van) == state
    assert [s for s in liveness.STATES if Device.objects.filter(judge.having(s))] == [state]
    enrolment.revoke(van)
    assert judge.state(van) == ""
    assert not Device.objects.filter(judge.having(state))


@pytest.mark.parametrize(("ago", "is_silent"), [(1020, False), (1049, False), (1051, True)])
def test_a_device_falls_silent_just_when_its_visit_ends(area_set, ago, is_silent):
    """901 s is rounded up to four ticks of 300 s, but 900 s is three; both are judged halfway."""
    now = timezone.now()
    area_set.report_interval = 300
    for area_set.silence_timeout, later in (900, 0), (901, 300):
        quiet = timedelta(seconds=ago + later)
        van = Device(token_hash="set", last_report_at=now - quiet)
        assert (Liveness.of(area_set, now).state(van) == "silent") == is_silent
        assert (quiet > rules_of(area_set).silence) == is_silent


def test_page_and_api_narrow_by_words_group_and_state(area_set, as_role, api, city):
    heard(area_set, "Émile 1", 5), heard(area_set, "Van 2", 10**6)
    north = enrolment.add_device(area_set, "Van 3", group="North")[0].group_id
    viewer = as_role("viewer")
    for on_page, in_api, expected in [
        ({"q": "1 emile"}, {"search": "ÉMILE"}, "Émile 1"),
        ({"state": "silent"}, {"liveness": "silent"}, "Van 2"),
        ({"state": "invited"}, {"state": "invited"}, "Van 3"),
        ({"group": north}, {"group": "North", "group_id": north}, "Van 3"),
        ({"group": "none", "q": "van"}, {"state": "enrolled", "search": "van"}, "Van 2"),
    ]:
        assert listed(viewer.get(f"/sets/{area_set.pk}/devices", on_page)) == [expected]
        assert [row["name"] for row in api.rows(f"{city}/devices", **in_api)] == [expected]
    assert [row["liveness"] for row in api.rows(f"{city}/devices")] == ["reporting", "silent", None]


def test_a_silent_device_is_marked_on_the_live_map(area_set, as_role):
    now, area = timezone.now(), area_set.areas.create(name="Yard", geometry=around(ZOO))
    for device in heard(area_set, "Van 10", 5), heard(area_set, "Van 2", 10**6):
        times = dict.fromkeys(("entered_at", "confirmed_at", "last_seen_at", "received_at"), now)
        area_set.visits.create(device=device, area=area, seconds=0, **times)
    page = as_role("viewer").get(f"/sets/{area_set.pk}/live.json")
    [inside] = page.json()["inside"]
    assert {row["name"]: row["mark"] for row in inside["devices"]} == {
        "Van 2": "silent",
        "Van 10": "",
    }


def test_an_editor_moves_ticked_or_all_matching_devices(area_set, as_role):
    editor, root = as_role("editor"), f"/sets/{area_set.pk}/devices"
    bike, *_ = (area_set.devices.create(name=name) for name in ("Bike", "Van 1", "Van 2"))
    north, south = groups.add_group(area_set, "North"), groups.add_group(area_set, "South")
    editor.post(f"{root}/several", {"device": [bike.pk], "group": south.pk})
    editor.post(f"{root}/several?q=van", {"scope": "all", "group": north.pk})
    assert "already has" in editor.post(f"{root}/groups/{north.pk}", {"name": "south"}).text
    editor.post(f"{root}/groups/{north.pk}", {"name": "East"})
    assert [each.group.name for each in area_set.devices.all()] == ["South", "East", "East"]
    editor.post(f"{root}/groups/{north.pk}", {"delete": ""})
    assert [each.group_id for each in area_set.devices.all()] == [south.pk, None, None]


def test_the_api_adds_many_and_keeps_their_groups(api, city):
    body = {"devices": [{"name": "Van 1"}, {"name": "Van 2", "group": "South"}], "group": "North"}
    one, two = api.post(f"{city}/devices/batch", body).json()["results"]
    assert (one["group"], two["group"]) == ("North", "South")
    assert enrolment.enrol_device(two["link"].partition("#")[2])[0].name == "Van 2"
    assert "already has" in api.post(f"{city}/devices/batch", body).text
    too_many = api.post(f"{city}/devices/batch", {"devices": [{}] * 1001})
    assert problem(too_many) == (413, "too_large")
    file = SimpleUploadedFile("vans.csv", b"Name;Group\nVan 3;north\n")
    [three] = api.post(f"{city}/devices/batch", {"file": file}, "multipart").json()["results"]
    assert three["group_id"] == one["group_id"]

    url = f"{city}/devices/{one['id']}"
    assert api.patch(url, {"name": "Van 0"}).json()["group"] == "North"
    assert api.patch(url, {"group_id": two["group_id"]}).json()["group"] == "South"
    assert api.patch(url, {"group": None}).json()["group_id"] is None
    api.post(f"{city}/groups/{two['group_id']}/devices", {"devices": [one["id"], three["id"]]})
    counts = {group["name"]: group["device_count"] for group in api.rows(f"{city}/groups")}
    assert counts == {"North": 0, "South": 3}

    Device.objects.filter(name="Van 3").update(code_expires_at=timezone.now())
    assert [row["name"] for row in api.post(f"{city}/devices/links").json()["results"]] == ["Van 3"]


def test_a_join_link_lasts_through_its_last_day_in_the_sets_zone(area_set, as_role):
    area_set.time_zone = "Europe/Brussels"
    area_set.save()
    fields = {"name": "Door", "cap": 5, "last_day": "2099-07-01"}
    page = as_role("editor").post(f"/sets/{area_set.pk}/devices/join", fields, follow=True)
    assert "Join by 1 July 2099" in page.text
    assert JoinLink.objects.get().expires_at == datetime(2099, 7, 1, 22, tzinfo=UTC)


def test_an_uploaded_list_is_read_in_the_encoding_that_is_sent(api, city):
    file = SimpleUploadedFile("vans.csv", "name\nPlzeň\n".encode("cp1250"))
    sent = api.post(f"{city}/devices/batch", {"file": file, "encoding": "cp1250"}, "multipart")
    assert [device["name"] for device in sent.json()["results"]] == ["Plzeň"]
