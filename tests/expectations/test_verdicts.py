"""Who is judged, and on which terms, when devices, areas and expectations change."""

import json
from datetime import date, time

import pytest
from django.test import Client
from django.utils import timezone

from areas.accounts.models import User
from areas.catalog.sets import save_set
from areas.devices import enrolment
from areas.expectations import editing
from areas.webhooks import actions
from areas.webhooks.notices.message_text import Writer
from tests.expectations.test_misses import CLOSE, DAY, EIGHT, JUDGED, MINUTE, morning  # noqa: F401
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import enrolled


@pytest.fixture
def day(morning):  # noqa: F811
    return morning


@pytest.fixture
def editor(day):
    (client := Client()).force_login(User.objects.create_user("ed", "a long phrase", "editor"))
    return client


def add_notice(day, **limits):
    return actions.add_notice(day.area_set, "ntfy", {"url": "chat.test/vans"}, **limits)


def told(notice):
    writer, rows = Writer(notice.area_set), notice.deliveries.filter(type="missed")
    return sorted(writer.sentence(json.loads(row.body)) for row in rows)


def enrol(link):
    enrolment.enrol_device(link.partition("#")[2])


def test_lost_and_unenrolled_vans_are_named_to_people_and_not_to_webhooks(day, editor):
    enrolment.revoke(enrolled(day.area_set, "Lost").device)
    new, _ = enrolment.add_device(day.area_set, "<i>New")
    group = day.area_set.groups.create(name="North")
    day.area_set.devices.update(group=group)
    hook = actions.add_webhook(day.area_set, url="https://hook.test", event_types=["missed"])
    notice, limited = add_notice(day), add_notice(day, device_ids=[new.pk])
    arrivals = add_notice(day, event_types=["enter"])
    expectation = day.expect(groups=[group.pk])
    day.tick(EIGHT, "Zoo")
    day.look(JUDGED)
    day.look(JUDGED + 5)
    assert told(notice) == [
        "It is not known whether <i>New reached Zoo by 08:00. It was not enrolled.",
        "It is not known whether Lost reached Zoo by 08:00. It had been revoked.",
    ]
    assert (told(limited), told(arrivals)) == (told(notice)[:1], [])
    assert day.missed() == [] and not hook.deliveries.exists()
    page = editor.get(f"/sets/{day.area_set.pk}/expectations/{expectation.pk}/").text
    assert "1 of 3 came" in page and "badge success" not in page
    assert "Not enrolled: &lt;i&gt;New" in page and "Revoked: Lost" in page


@pytest.mark.parametrize(("place", "count"), [("Zoo", 0), ("Park", 2)])
def test_where_any_will_do_the_unenrolled_matter_only_if_none_came(day, place, count):
    enrolment.add_device(day.area_set, "New")
    notice = add_notice(day)
    day.expect(needs="any")
    day.tick(EIGHT, place)
    day.look(JUDGED)
    assert len(told(notice)) == count


def test_device_that_enrolled_after_the_deadline_has_not_missed_it(day):
    expectation = day.expect()
    day.tick(EIGHT, "Zoo")
    day.look(EIGHT + 20)
    enrol(enrolment.add_device(day.area_set, "New")[1])
    day.look(JUDGED)
    assert day.missed() == [] and expectation.checks.get().left_out_count == 1
    day.look(JUDGED + DAY)
    assert ("New", "silent", EIGHT + DAY) in day.missed()


def test_new_phone_in_the_grace_does_not_excuse_a_van_that_was_elsewhere(day):
    day.expect()
    day.tick(EIGHT, "Park")
    day.look(EIGHT + 20)
    enrol(enrolment.new_link(day.van.device))
    day.look(JUDGED)
    assert day.missed() == [("van", "elsewhere", EIGHT)]


def move_to(day, zone):
    day.area_set.time_zone = zone
    save_set(day.area_set)


def test_new_time_zone_makes_no_past_moment_due(day):
    day.expect()
    day.look(30 * MINUTE)
    move_to(day, "Europe/Athens")  # where 08:00 was half an hour ago
    day.look(JUDGED)
    assert day.missed() == []
    day.look(JUDGED + DAY)
    assert day.missed() == [("van", "silent", DAY)]


def test_new_time_zone_in_the_grace_keeps_the_verdict(day):
    day.expect()
    day.look(EIGHT + MINUTE)
    move_to(day, "Asia/Dubai")
    day.look(JUDGED)
    assert day.missed() == [("van", "silent", EIGHT)]


@pytest.mark.parametrize("edit", [{"days": ["mon", "sat"]}, {"days": ["tue"]}, {"by": time(7)}])
def test_edit_in_the_grace_keeps_that_days_verdict_and_its_grace(day, edit):
    expectation = day.expect()
    day.look(EIGHT + MINUTE)
    changed = editing.change(expectation, **edit)
    assert changed.next_window(timezone.now()).deadline == day.at(EIGHT)
    day.look(CLOSE - 1)
    assert day.missed() == []
    day.look(JUDGED)
    assert day.missed() == [("van", "silent", EIGHT)]


def test_area_and_devices_chosen_in_the_grace_count_from_the_next_deadline(day):
    enrolled(day.area_set, "other")
    expectation = day.expect(devices=[day.van.device.pk])
    day.tick(EIGHT, "Zoo")
    day.look(EIGHT + MINUTE)
    park = day.area_set.areas.get(name="Park")
    editing.change(expectation, area_id=park.pk, everyone=True, devices=[])
    day.look(JUDGED)
    assert list(expectation.checks.values_list("expected", "missed")) == [(1, 0)]


def test_running_grace_can_be_lengthened_or_called_off(day):
    longer, paused = day.expect(), day.expect()
    day.look(EIGHT + MINUTE)
    editing.change(longer, grace_minutes=30)
    editing.change(paused, active=False)
    day.look(EIGHT + 29 * MINUTE)
    assert day.missed() == []
    day.look(EIGHT + 31 * MINUTE)
    assert (longer.misses.count(), paused.checks.count()) == (1, 0)


@pytest.mark.parametrize(
    ("limits", "grace", "count"),
    [
        ({"ends_on": date(2031, 1, 5)}, 5, 0),
        ({"starts_on": date(2031, 1, 7)}, 5, 0),
        ({"hours": "09:00-17:00"}, 5, 0),
        ({"hours": "08:00-17:00"}, 0, 0),
        ({"hours": "08:00-17:00"}, 5, 1),
        ({"hours": "06:00-08:00"}, 5, 1),
    ],
)
def test_nobody_misses_an_area_that_is_closed(day, limits, grace, count):
    day.area_set.areas.update(**limits)
    day.expect(grace_minutes=grace)
    day.look(JUDGED)
    assert len(day.missed()) == count


def test_form_warns_of_a_deadline_at_which_the_area_is_closed(day, editor):
    day.area_set.areas.update(hours="Tu-Fr 06:00-18:00")
    form = {"area_id": day.zoo.pk, "by": "08:00", "since": "00:00", "everyone": "True"}
    form |= {"needs": "each", "grace_minutes": 5, "active": "on"}
    listing = f"/sets/{day.area_set.pk}/expectations/"
    assert "closed" not in editor.post(listing, form | {"days": ["tue"]}, follow=True).text
    warning = "Zoo is closed at 08:00 on Monday 6 January, so"
    page = editor.post(listing, form | {"days": ["mon", "tue"]}, follow=True).text
    assert warning in page and "the area is closed then" in page
    assert warning in editor.get(f"{listing}{day.area_set.expectations.latest('pk').pk}/").text
