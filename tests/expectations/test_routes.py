from datetime import time

import pytest
from django.test import Client
from rest_framework.test import APIClient

from areas.accounts.keys import add_key
from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.deletion.devices import delete_device, erase_history
from areas.devices.enrolment import add_device
from areas.expectations.models import Expectation
from tests.expectations.test_misses import JUDGED, morning  # noqa: F401
from tests.world import ZOO, add_area, enrolled


@pytest.fixture
def day(morning):  # noqa: F811
    morning.api = APIClient(headers={"Authorization": f"Bearer {add_key('key', True)[1]}"})
    morning.root = f"/api/v1/sets/{morning.area_set.pk}"
    return morning


def add(day, **terms):
    terms = {"area": day.zoo.pk, "by": "08:00", "everyone": True} | terms
    return day.api.post(f"{day.root}/expectations", terms, format="json")


def test_api_sets_an_expectation_and_lists_its_miss_apart_from_the_events_of_visits(day):
    added = add(day).json()
    assert (added["name"], added["next_deadline"][:16]) == ("Zoo by 08:00", "2031-01-06T07:00")
    assert added["days"] == ["mon", "tue", "wed", "thu", "fri"]
    day.look(JUDGED)
    one = f"{day.root}/expectations/{added['id']}"
    [alert] = day.api.get(f"{day.root}/alerts?type=missed").json()["results"]
    assert (alert["device"]["name"], alert["reason"]) == ("van", "silent")
    assert day.api.get(f"{day.root}/events").json()["results"] == []
    assert day.api.get(f"{one}/checks").json()["results"][0]["missed"] == 1
    assert day.api.patch(one, {"active": False}, format="json").json()["next_deadline"] is None
    assert day.api.delete(one).status_code == 204
    assert day.api.get(f"{day.root}/alerts").json()["results"][0]["expectation"] is None


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"by": "8 am"}, "looks like 08:00"),
        ({"by": "08:00+02:00"}, "looks like 08:00"),
        ({"by": "08:00:30"}, "whole minutes"),
        ({"days": []}, "at least one day"),
        ({"everyone": False}, "Say who is expected"),
        ({"everyone": False, "groups": [10**30]}, "no group with the id"),
        ({"area": 10**30}, "no area with the id"),
        ({"name": "two\nlines"}, "one line"),
    ],
)
def test_bad_terms_are_refused_by_name_and_store_nothing(day, terms, words):
    response = add(day, **terms)
    assert response.status_code == 400 and words in response.json()["error"]["message"]
    assert not Expectation.objects.exists()


def test_another_sets_area_and_device_cannot_be_named(day):
    other = AreaSet.objects.create(name="other")
    assert add(day, area=add_area(other, "Far", ZOO).pk).status_code == 400
    stranger = enrolled(other, "van").device
    assert add(day, everyone=False, devices=[stranger.pk]).status_code == 400


def test_page_adds_one_and_names_who_missed_it_as_text(day):
    (client := Client()).force_login(User.objects.create_user("ed", "a long phrase", "editor"))
    late = enrolled(day.area_set, "<b>Van 2").device
    form = {"area_id": day.zoo.pk, "by": "08:00", "since": "00:00", "days": ["mon"]}
    form |= {"everyone": "False", "devices": [late.pk], "needs": "each", "grace_minutes": 5}
    listing = f"/sets/{day.area_set.pk}/expectations/"
    page = client.post(listing, form | {"active": "on"}, follow=True).text
    assert "&lt;b&gt;Van 2, at Zoo by 08:00 on Mondays" in page and "0 of 1 so far" in page
    assert Expectation.objects.get().by == time(8)
    day.look(JUDGED)
    page = client.get(f"{listing}{Expectation.objects.get().pk}/").text
    assert "1 of 1 missed it" in page and "Silent: &lt;b&gt;Van 2" in page


def test_a_past_deadline_adds_up_after_devices_are_deleted_or_erased(day):
    (client := Client()).force_login(User.objects.create_user("vi", "a long phrase"))
    deleted, erased = (enrolled(day.area_set, name).device for name in ("deleted", "erased"))
    unused, _ = (add_device(day.area_set, name)[0] for name in ("unused", "spare"))
    expectation = day.expect()
    day.look(JUDGED)
    erase_history(erased)
    for device in (deleted, unused):
        delete_device(device)
    page = client.get(f"/sets/{day.area_set.pk}/expectations/{expectation.pk}/").text
    assert "3 of 3 missed it" in page and "Silent: van<" in page
    assert "Since deleted, or history erased: 2 devices" in page
    assert "2 could not be checked" in page and "spare; 1 device since deleted" in page
