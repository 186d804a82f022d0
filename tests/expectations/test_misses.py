"""A morning on a simulated clock. It starts at 07:00 on a Monday, and vans are due by 08:00."""

import json
from datetime import UTC, datetime, time

import pytest
from django.utils import timezone

from areas.deletion.devices import erase_history
from areas.devices import enrolment
from areas.devices.models import Device
from areas.expectations import editing
from areas.expectations.models import Check
from areas.presence import misses, tasks
from areas.presence.decryption import read_pending
from areas.presence.models import Event, Watch
from areas.webhooks.actions import add_webhook
from tests.presence.simulation import Day
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import REPORTS, enrolled, run

MINUTE, DAY = 60, 86_400
EIGHT, CLOSE = 60 * MINUTE, 65 * MINUTE
JUDGED = CLOSE + 10


class Morning(Day):
    def __init__(self, **settings):
        super().__init__(time_zone="Europe/Brussels", **settings)
        self.start = datetime(2031, 1, 6, 6, tzinfo=UTC)
        self.zoo = self.area_set.areas.get(name="Zoo")

    def expect(self, **terms):
        terms = {"everyone": "devices" not in terms and "groups" not in terms} | terms
        return editing.add(self.area_set, area_id=self.zoo.pk, by=time(8), **terms)

    def look(self, at):
        self.wait_until(at)
        tasks.raise_alerts()

    def missed(self):
        rows = Event.objects.filter(type="missed").order_by("time", "device__name")
        return [(e.device and e.device.name, e.reason, self.seconds(e.time)) for e in rows]

    def alerts(self):
        rows = Event.objects.filter(type__in=("silent", "back")).order_by("pk")
        return [(event.type, self.seconds(event.time)) for event in rows]


@pytest.fixture
def morning(db, storage, request):
    with Morning(**getattr(request, "param", {})).running() as running:
        yield running


@pytest.mark.parametrize("at", [10 * MINUTE, EIGHT, CLOSE])
def test_arrival_until_the_end_of_the_grace_is_no_miss_even_if_it_left_again(morning, at):
    expectation = morning.expect()
    morning.tick(at, "Zoo")
    morning.tick(at + 1, None)
    morning.look(JUDGED)
    assert morning.missed() == []
    assert list(expectation.checks.values_list("expected", "missed")) == [(1, 0)]


def test_device_elsewhere_misses_once_and_only_after_the_grace(morning):
    morning.expect()
    morning.tick(EIGHT, "Park")
    morning.look(CLOSE - 1)
    assert morning.missed() == []
    for at in (JUDGED, JUDGED + 5, JUDGED + 600):
        morning.look(at)
        assert morning.missed() == [("van", "elsewhere", EIGHT)]


def test_device_that_stopped_reporting_misses_as_silent(morning):
    morning.expect()
    morning.tick(EIGHT - 10 * MINUTE, None)
    morning.look(JUDGED)
    assert morning.missed() == [("van", "silent", EIGHT)]


def test_visit_before_the_window_does_not_count_but_one_that_lasts_into_it_does(morning):
    early, lasting = (morning.expect(since=time(7, minute)) for minute in (30, 15))
    for at, place in [(0, "Zoo"), (20 * MINUTE, "Zoo"), (21 * MINUTE, None), (EIGHT, None)]:
        morning.tick(at, place)
    morning.look(JUDGED)
    assert (early.misses.count(), lasting.misses.count()) == (1, 0)


def test_arrival_after_the_grace_does_not_retract(morning):
    morning.expect()
    morning.look(JUDGED)
    morning.tick(JUDGED + 1, "Zoo")
    morning.look(JUDGED + 5)
    assert morning.missed() == [("van", "silent", EIGHT)]


@pytest.mark.parametrize("needs", ["each", "any"])
def test_late_report_that_proves_the_arrival_retracts_the_miss(morning, needs):
    hook = add_webhook(morning.area_set, url="https://receiver.example.org", event_types=["missed"])
    expectation = morning.expect(needs=needs)
    morning.observe("Zoo", EIGHT - MINUTE)
    morning.look(JUDGED)
    hook.deliveries.update(begun=True)
    morning.look(JUDGED + DAY / 2)
    assert len(morning.missed()) == 1
    morning.flush()
    morning.look(JUDGED + DAY / 2 + 5)
    assert morning.missed() == []
    assert expectation.checks.get().missed == 0
    first, second = (json.loads(row.body) for row in hook.deliveries.order_by("pk"))
    assert (first["type"], second["type"]) == ("missed", "retracted")
    assert first["data"]["expectation"]["name"] == "Zoo by 08:00"


def test_late_report_that_only_lengthens_a_visit_retracts_too(morning):
    morning.expect(since=time(7, 30))
    morning.tick(20 * MINUTE, "Zoo")
    morning.observe("Zoo", 35 * MINUTE)
    morning.look(JUDGED)
    assert len(morning.missed()) == 1
    morning.flush()
    morning.look(JUDGED + 5)
    assert morning.missed() == []


def test_any_gives_one_event_for_all_and_none_if_one_came(morning):
    others = [enrolled(morning.area_set, name).device.pk for name in ("a", "b")]
    without = morning.expect(needs="any", devices=others)
    morning.expect(needs="any")
    morning.tick(EIGHT, "Zoo")
    morning.look(JUDGED)
    morning.look(JUDGED + 5)
    assert morning.missed() == [(None, "silent", EIGHT)]
    assert without.misses.count() == 1


def test_group_means_its_enrolled_devices_and_a_named_device_counts_before_it_enrols(morning):
    area_set, group = morning.area_set, morning.area_set.groups.create(name="North")
    for name in ("member", "revoked"):
        enrolled(area_set, name)
    named = [enrolment.add_device(area_set, name)[0].pk for name in ("invited", "named")][1:]
    area_set.devices.filter(name__in=("member", "revoked", "invited")).update(group=group)
    enrolment.revoke(revoked := Device.objects.get(name="revoked"))
    morning.expect(groups=[group.pk], devices=[*named, revoked.pk])
    morning.look(JUDGED)
    assert [name for name, _, _ in morning.missed()] == ["member", "named"]


def test_deadline_that_passed_before_it_was_set_or_resumed_is_not_judged(morning):
    paused = morning.expect(active=False)
    morning.look(EIGHT + 1)
    morning.expect()
    editing.change(paused, active=True)
    morning.look(JUDGED)
    assert Check.objects.count() == 0
    morning.look(JUDGED + DAY)
    assert morning.missed() == [("van", "silent", EIGHT + DAY)] * 2


def test_renaming_during_the_grace_keeps_the_deadline(morning):
    expectation = morning.expect()
    morning.look(EIGHT + 1)
    editing.change(expectation, name="Morning")
    morning.look(JUDGED)
    assert len(morning.missed()) == 1


def test_weekend_and_deleted_area_raise_nothing(morning):
    morning.expect(days=["sun"])
    morning.look(JUDGED)
    morning.expect()
    morning.zoo.delete()
    morning.look(JUDGED + DAY)
    assert morning.missed() == []


@pytest.mark.parametrize("queued", [True, False])
def test_after_an_outage_devices_get_time_to_send_their_queues(morning, queued):
    morning.expect()
    morning.tick(30 * MINUTE, None)
    if queued:
        morning.observe("Zoo", EIGHT)
    morning.now = 2 * EIGHT
    tasks.raise_alerts()
    assert (morning.missed(), morning.alerts()) == ([], [])
    morning.flush()
    morning.look(2 * EIGHT + 5 * MINUTE)
    assert morning.missed() == ([] if queued else [("van", "silent", EIGHT)])


def test_long_outage_catches_up_on_three_days_only(morning):
    morning.expect()
    morning.look(4 * DAY + JUDGED)
    assert [at for _, _, at in morning.missed()] == [EIGHT + day * DAY for day in (2, 3, 4)]


def test_unread_report_is_waited_for(morning):
    morning.expect()
    morning.wait_until(EIGHT)
    morning.observe("Zoo")
    assert morning.van.post(REPORTS, {"reports": morning.queue}, format="json").status_code == 202
    morning.look(JUDGED)
    assert Check.objects.get().judged_at is None
    read_pending()
    morning.look(JUDGED + 5)
    assert Check.objects.get().judged_at and morning.missed() == []


@pytest.mark.parametrize("morning", [{"enter_delay": 120}], indirect=True)
@pytest.mark.parametrize(("then", "count"), [("Zoo", 0), (None, 1)])
def test_arrival_in_its_enter_delay_is_waited_for_and_a_drive_past_is_none(morning, then, count):
    morning.expect()
    morning.tick(CLOSE, "Zoo")
    morning.look(JUDGED)
    assert morning.missed() == []
    morning.tick(CLOSE + 60, then)
    morning.tick(CLOSE + 120, then)
    morning.look(CLOSE + 160)
    assert len(morning.missed()) == count


def test_second_scheduler_with_a_stale_view_adds_nothing(morning):
    stale = morning.expect()
    morning.wait_until(JUDGED)
    misses._open_checks(stale, timezone.now())
    check = Check.objects.get()
    tasks.raise_alerts()
    misses._open_checks(stale, timezone.now())
    misses._judge(check, timezone.now())
    assert (Check.objects.count(), len(morning.missed())) == (1, 1)


def test_silence_gives_one_event_and_the_next_report_one_more(morning):
    morning.look(DAY)  # a device that has never reported has not gone silent
    morning.tick(DAY, None)
    morning.look(DAY + 30 * MINUTE)
    assert morning.alerts() == []
    for at in (31, 32, 300):
        morning.look(DAY + at * MINUTE)
        assert morning.alerts() == [("silent", DAY)]
    morning.tick(2 * DAY, "Zoo")
    morning.look(2 * DAY + 5)
    morning.look(2 * DAY + 10)
    assert morning.alerts() == [("silent", DAY), ("back", 2 * DAY)]


def test_revoked_device_does_not_go_silent_and_an_erased_one_starts_afresh(morning):
    morning.tick(0, None)
    morning.look(EIGHT)
    erase_history(morning.van.device)
    morning.tick(EIGHT + 60, None)
    enrolment.revoke(morning.van.device)
    morning.look(DAY)
    assert morning.alerts() == []
    assert Watch.objects.get().reviewed_at == morning.at(DAY)


def test_webhooks_and_exports_that_chose_nothing_get_only_the_events_of_visits(morning):
    hook = add_webhook(morning.area_set, url="https://receiver.example.org")
    morning.expect()
    morning.tick(0, "Park")
    morning.look(JUDGED)
    assert sorted(hook.deliveries.values_list("type", flat=True)) == ["enter", "exit"]

    def types(*options):
        return {line.split(",")[3] for line in run("export_events", "city", *options).split()[1:]}

    assert types() == {"enter", "exit"}
    assert types("--all") == {"enter", "exit", "silent", "missed"}
