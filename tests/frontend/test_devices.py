"""Replacing a lost phone, deleting many devices, and names that are nearly the same."""

import re
from datetime import time, timedelta

import pytest
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices import enrolment, groups, relaying
from areas.devices.models import Device, Witness, Witnessing
from areas.expectations import editing
from areas.presence import silences
from areas.presence.decryption import read_pending
from areas.relays.state import state_of
from tests.world import ZOO, report


@pytest.fixture
def url(area_set):
    return f"/sets/{area_set.pk}/devices"


def names():
    return list(Device.objects.values_list("name", flat=True))


def test_lost_phone_stops_at_once_and_the_next_takes_its_place(as_role, area_set, built, van, url):
    device, zoo = van.device, area_set.areas.get(name="Zoo")
    groups.move(area_set, area_set.devices.all(), groups.group_named(area_set, "North"))
    relay, _ = relaying.add_relay("relay", "https://relay.example.org")
    relaying.offer(device, relay)
    device.refresh_from_db()
    relaying.new_pass(device, relay.url)
    named = editing.add(area_set, area_id=zoo.pk, by=time(8), devices=[device.pk])
    van.send(report(built, ZOO))
    read_pending()

    page = as_role("editor").post(f"{url}/{device.pk}/replace", follow=True).text
    assert van.send(report(built, ZOO)).status_code == 401
    assert state_of(relay)["devices"] == []
    assert list(named.expected()) == [device]

    Device.objects.update(last_report_at=timezone.now() - timedelta(days=1))
    new, _ = enrolment.enrol_device(re.search(r"/enrol#([\w-]+)", page)[1])
    assert (new.pk, new.name, new.group.name, new.relay) == (device.pk, "van", "North", relay)
    assert new.visits.get().area == zoo
    silences.note_silences()
    assert not new.events.filter(type="silent").exists()


def test_the_next_phone_of_a_witnessed_set_joins_on_the_witnesss_page(as_role, area_set, van, url):
    witness = Witness.objects.create(name="Union", url="https://witness.example.org")
    Witnessing.objects.create(area_set=area_set, witness=witness, audience="Drivers")
    page = as_role("editor").post(f"{url}/{van.device.pk}/replace", follow=True).text
    assert "https://witness.example.org/witnessed#" in page and "/enrol#" not in page


def test_only_the_devices_that_the_confirmation_counted_are_deleted(as_role, area_set, url):
    editor, other = as_role("editor"), AreaSet.objects.create(name="other")
    Device.objects.bulk_create(Device(area_set=area_set, name=f"<{n}>") for n in range(1100))
    bike, _ = enrolment.add_device(area_set, "bike")
    ticked = editor.post(f"{url}/several", {"device": [bike.pk], "delete": ""})
    assert "Delete 1 device?" in ticked.text
    asked = editor.post(f"{url}/several?q=<", {"scope": "all", "delete": ""})
    assert "Delete 1,100 devices?" in asked.text and "&lt;19&gt; and 1,080 more" in asked.text
    enrolment.add_device(area_set, "<late>")
    chosen = {"chosen": asked.context["chosen"]}
    assert "Nothing was deleted" in editor.post(f"{url}/delete", {"chosen": "1"}, follow=True).text
    editor.post(f"/sets/{other.pk}/devices/delete", chosen)
    assert Device.objects.count() == 1102
    assert "Deleted 1,100 devices" in editor.post(f"{url}/delete", chosen, follow=True).text
    assert sorted(names()) == ["<late>", "bike"]


def test_name_that_differs_only_in_capitals_is_warned_of(as_role, area_set, url):
    editor, warning = as_role("editor"), "“ÉCOLE” and “École” differ only in capitals"
    school, bike = (enrolment.add_device(area_set, name)[0] for name in ("École", "bike"))
    for page in (url, f"{url}/{bike.pk}"):
        assert warning in editor.post(page, {"name": "ÉCOLE"}).text
    assert names() == ["bike", "École"]
    assert editor.post(f"{url}/{bike.pk}", {"name": "Bike"}).status_code == 302
    assert editor.post(url, {"name": "ÉCOLE", "despite": "ÉCOLE"}).status_code == 303
    assert editor.post(f"{url}/{school.pk}", {"name": "École", "group": "A"}).status_code == 302
    page = editor.post(f"{url}/add", {"names": "BIKE\nVan\nvan\nCar"}, follow=True).text
    assert "“BIKE” and “Bike”; “Van” and “van” differ only in capitals" in page
