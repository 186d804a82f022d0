"""Limits, which notices and webhooks share."""

from datetime import time

import pytest

from areas.common.errors import Refusal
from areas.webhooks import actions
from tests.webhooks.conftest import logged_in, page_of, route_of

URL = "https://receiver.test/hook"


@pytest.fixture
def north(fleet):
    """A group of N1 and N2. S1 is in none."""
    group = fleet.set.groups.create(name="North")
    for name in ("N1", "N2", "S1"):
        fleet.set.devices.create(name=name, group=group if name[0] == "N" else None)
    return group


def ids(fleet, *names):
    return [fleet.set.devices.get(name=name).pk for name in names]


def heard(hook):
    return [f"{each.type} {each.subject}" for each in hook.deliveries.order_by("pk")]


def test_a_webhook_that_names_no_event_hears_only_of_visits(fleet):
    hook = actions.add_webhook(fleet.set, url=URL)
    fleet.announce(fleet.event(kind) for kind in ("enter", "missed", "silent", "back"))
    assert heard(hook) == ["enter Van 3, Zoo"]


def test_a_limit_to_areas_lets_a_silence_through(fleet):
    park = fleet.set.areas.get(name="Park").pk
    hook = actions.add_webhook(
        fleet.set, url=URL, event_types=["missed", "silent"], area_ids=[park]
    )
    fleet.announce(
        [fleet.event("missed"), fleet.event("missed", None, "Park"), fleet.event("silent")]
    )
    assert heard(hook) == ["missed Park", "silent Van 3"]


def test_devices_and_groups_add_up(fleet, north):
    hook = actions.add_webhook(
        fleet.set, url=URL, group_ids=[north.pk], device_ids=ids(fleet, "S1")
    )
    fleet.announce(fleet.event(device=name) for name in ("N1", "S1", "S2"))
    assert heard(hook) == ["enter N1, Zoo", "enter S1, Zoo"]


@pytest.mark.parametrize(
    ("meant", "hearing"),
    [("everyone", "North N1 S1"), ("North", "North N1"), ("N2", "North"), ("S1", "S1")],
)
def test_a_miss_of_no_one_device_goes_by_whom_its_expectation_means(fleet, north, meant, hearing):
    expectation = fleet.set.expectations.create(
        name="Open up",
        area=fleet.set.areas.get(name="Zoo"),
        by=time(8),
        opened_until=fleet.now,
        everyone=meant == "everyone",
    )
    expectation.devices.set(fleet.set.devices.filter(name=meant))
    expectation.groups.set(fleet.set.groups.filter(name=meant))
    limits = {"North": {"group_ids": [north.pk]}}
    limits |= {name: {"device_ids": ids(fleet, name)} for name in ("N1", "S1")}
    hooks = {
        name: actions.add_webhook(fleet.set, url=URL, event_types=["missed"], **limit)
        for name, limit in limits.items()
    }
    fleet.announce([fleet.event("missed", None, expectation=expectation)])
    assert [name for name, hook in hooks.items() if heard(hook)] == hearing.split()


def test_deleting_the_chosen_group_does_not_widen_the_limit(fleet, north):
    hook, editor = (
        actions.add_webhook(fleet.set, url=URL, group_ids=[north.pk]),
        logged_in("editor"),
    )
    chosen = north.pk
    north.delete()
    assert f'name="group_ids" value="{chosen}" checked' in editor.get(page_of(hook)).text
    saved = editor.post(page_of(hook), {"url": URL, "group_ids": [chosen], "active": "on"})
    fleet.announce([fleet.event(device="S1")])
    assert (saved.status_code, heard(hook)) == (302, [])
    assert editor.get(route_of(hook)).json()["groups"] == [chosen]


@pytest.mark.parametrize("kind", ["device", "group"])
def test_a_limit_names_only_the_sets_own(fleet, kind):
    with pytest.raises(Refusal, match="99 is not in this set"):
        actions.add_webhook(fleet.set, url=URL, **{f"{kind}_ids": [99]})
