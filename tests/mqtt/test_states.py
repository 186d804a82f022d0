"""What a device's state is. No broker is needed."""

from datetime import timedelta

import pytest

from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.mqtt import device_states, messages
from areas.mqtt.models import Broker
from areas.presence import visit_updates
from areas.presence.models import Visit
from tests.mqtt.conftest import seen
from tests.world import OUTSIDE, add_area, enrolled


def facts(area_set, **settings):
    return device_states.of_devices(Broker(**settings), area_set)


def states(area_set, **settings):
    return {each.name: messages.state(each) for each in facts(area_set, **settings).values()}


@pytest.fixture
def anna(home):
    return Device.objects.get(pk=enrolled(home, "Anna").device.pk)


def change(device, **settings):
    AreaSet.objects.update(**settings)
    device.area_set.refresh_from_db()
    return device.area_set


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("Home", "home"),
        ("HOME", "home"),
        ("Home office", "Home office"),
        ("École #1/+", "École #1/+"),
        ("not_home", "not_home (area)"),
        ("None", "None (area)"),
        ("unknown", "unknown (area)"),
        ("Unavailable", "Unavailable (area)"),
    ],
)
def test_an_areas_name_is_never_misread(home, anna, name, state):
    add_area(home, name, OUTSIDE)
    seen(anna, name)
    assert states(home) == {"Anna": state}


def test_a_device_has_no_state_before_its_first_report(home, anna):
    assert states(home) == {}
    seen(anna)
    assert states(home) == {"Anna": "not_home"}


def test_of_overlapping_areas_home_wins_and_then_priority(anna):
    area_set = change(anna, overlaps="all")
    area_set.areas.filter(name="Park").update(priority=1)
    seen(anna, "Zoo", "Park")
    assert states(area_set) == {"Anna": "Park"}
    homes = {"home_area_ids": [area_set.areas.get(name="Zoo").pk]}
    assert states(area_set, **homes) == {"Anna": "home"}
    assert [place.name for place in facts(area_set, **homes)[anna.pk].places] == ["Zoo", "Park"]


def test_silence_is_not_leaving_nor_is_coming_back_during_the_enter_delay(anna, monkeypatch):
    area_set = change(anna, enter_delay=60)
    monkeypatch.setattr(visit_updates, "SETTLE", timedelta())
    seen(anna, "Zoo", ago=7260)
    seen(anna, "Zoo", ago=7200)
    visit_updates.end_due_visits()
    assert Visit.objects.get().end == "timeout"
    assert (states(area_set), facts(area_set)[anna.pk].silent) == ({"Anna": "Zoo"}, True)
    seen(anna, "Zoo", ago=120)
    assert (states(area_set), facts(area_set)[anna.pk].silent) == ({"Anna": "Zoo"}, False)
    seen(anna, ago=60)
    assert states(area_set) == {"Anna": "not_home"}
    seen(anna, "Zoo")  # passing through
    assert states(area_set) == {"Anna": "not_home"}


def test_one_bad_fix_is_not_leaving(anna):
    area_set = change(anna, exit_delay=60)
    seen(anna, "Zoo", ago=60)
    seen(anna)
    assert states(area_set) == {"Anna": "Zoo"}


def test_a_limit_takes_its_devices_and_its_groups_and_never_widens(home, anna):
    ben, cleo = (enrolled(home, name).device for name in ("Ben", "Cleo"))
    for device in (anna, ben, cleo):
        seen(device)
    group = home.groups.create(name="Children")
    group.devices.add(ben)
    limit = {"group_ids": [group.pk]}
    assert set(states(home, device_ids=[anna.pk], **limit)) == {"Anna", "Ben"}
    group.delete()
    assert states(home, **limit) == {}
