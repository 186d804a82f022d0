"""The server's clock is wrong. The van's is right, and times are in true seconds from 07:00."""

from datetime import timedelta
from unittest import mock

import pytest
from django.test import Client
from django.utils import timezone

from areas.accounts.models import Change, User
from areas.catalog.models import AreaSet
from areas.common import clock
from areas.common.leases import lease_end, unleased
from areas.deletion.devices import erase_history
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.filters import scheduling
from areas.filters import tasks as filter_tasks
from areas.filters.lookup import live_filter
from areas.filters.models import Build, Filter
from areas.imports import tasks as import_tasks
from areas.imports.models import Import
from areas.operations import health_checks, heartbeats, leaps, metrics
from areas.presence import tasks
from areas.presence.models import Event, Outcome, Tally, Visit
from areas.webhooks import pacing
from areas.webhooks import tasks as webhook_tasks
from areas.webhooks.actions import add_webhook
from areas.webhooks.models import Delivery, OldSecret, Webhook
from areas.webhooks.outbound import Outcome as Reply
from sbfweb.celery import app
from sbfweb.serving.scheduler import Scheduler
from tests.expectations.test_misses import DAY, EIGHT, JUDGED, MINUTE, Morning
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import add_area, publish, run

HOUR, YEAR = 3600, 365 * DAY


class Server(Morning):
    error, boot = 0, "first"

    def wall(self):
        return self.at(self.now + self.error)

    def set_clock(self, error):
        self.error = error
        self.work(self.now + 6)

    def work(self, at):
        """Without the sign that the workers ran all along, so a long step is an outage too."""
        self.now = at
        leaps.read_clock()
        tasks.end_visits()
        tasks.raise_alerts()

    def run_until(self, at):
        self.work(at - 5 * MINUTE)
        for left in range(5 * MINUTE - 50, -1, -50):
            self.work(at - left)

    def send(self, at, place):
        self.now = at
        self.observe(place)
        self.flush()

    def liveness(self):
        return Liveness.of(self.area_set).state(Device.objects.get())


@pytest.fixture
def server(db, storage, network):  # noqa: F811
    found = Server()
    with (
        found.running(),
        mock.patch.object(timezone, "now", found.wall),
        mock.patch.object(clock, "boot_clock", lambda: (found.boot, found.now)),
        mock.patch("areas.presence.tallies.time", time=lambda: found.wall().timestamp()),
    ):
        leaps.read_clock()
        yield found


def tidy():
    for task in (tasks.tidy, tasks.destroy_keys, filter_tasks.tidy, import_tasks.tidy):
        task()
    webhook_tasks.sweep()


def stock(server):
    """One of each thing that goes by age. Returns a function that counts them."""
    hook = add_webhook(server.area_set, url="https://receiver.example.org")
    OldSecret.objects.create(webhook=hook, until=server.at(DAY))
    Import.objects.create(area_set=server.area_set, dry_run=False, finished_at=server.at(0))
    server.send(0, "Zoo")
    Build.objects.update(finished_at=server.at(0))
    scheduling.request_build(server.area_set.pk, Build.Cause.REQUEST)
    publish(server.area_set)
    old = Filter.objects.filter(version=1)
    kinds = [model.objects for model in (Outcome, Visit, Event, Tally, Delivery, OldSecret, Import)]
    kinds += [old.exclude(secret=None), Build.objects.filter(filter__in=old)]
    return lambda: [rows.exists() for rows in kinds]


@pytest.mark.parametrize("noticed", [True, False])
def test_year_ahead_for_a_moment_erases_nothing(server, noticed):
    kept = stock(server)
    server.error = YEAR
    if noticed:
        leaps.read_clock()
    tidy()
    assert all(kept())
    assert live_filter(server.area_set, 1)
    sequel = pacing.sequel(Delivery.objects.first(), Reply(status=500, error="It failed."))
    assert "state" not in sequel and sequel["due_at"] > timezone.now()
    server.set_clock(0)
    tidy()
    assert all(kept()) and leaps.warning() == ""


@pytest.mark.parametrize("how", ["a day", "command"])
def test_new_time_is_believed_after_a_day_or_on_an_admins_word(server, how):
    kept = stock(server)
    server.set_clock(YEAR)
    server.now += DAY - MINUTE
    leaps.read_clock()
    tidy()
    assert all(kept())
    if how == "command":
        assert "is confirmed" in str(run("confirm_clock"))
    else:
        server.now += 2 * MINUTE
    tidy()
    assert not any(kept()) and leaps.warning() == ""


@pytest.mark.parametrize(("boot", "doubted"), [("first", False), ("second", True)])
def test_long_stop_is_doubted_unless_the_machine_ran_meanwhile(server, boot, doubted):
    server.send(0, "Zoo")
    server.boot = boot
    server.work(YEAR)
    tidy()
    assert Outcome.objects.exists() == doubted == ("was stopped" in leaps.warning())


def test_server_that_is_off_every_night_still_erases_but_not_for_a_new_leap(server):
    server.send(0, "Zoo")
    server.area_set.retention_days = 2
    server.area_set.save()

    def work_a_day(number):
        server.boot = f"boot {number}"
        for hour in (0, 9):
            server.now = number * DAY + hour * HOUR
            leaps.read_clock()
        tidy()

    for number in range(1, 11):
        work_a_day(number)
    assert not Outcome.objects.exists()
    server.send(server.now, "Zoo")
    server.error = YEAR
    for number in (11, 12):
        work_a_day(number)
    assert Outcome.objects.exists()


def test_restored_backup_gets_a_day_even_on_the_same_machine(server):
    server.now = YEAR
    run("mark_restored")
    assert "365 days" in leaps.warning()


def test_banner_health_and_metrics_tell_of_a_leap_until_an_admin_confirms_it(server):
    server.set_clock(YEAR)
    admin, editor = Client(), Client()
    for client, role in ((admin, "admin"), (editor, "editor")):
        client.force_login(User.objects.create(username=role, role=role))

    def told():
        health = admin.get("/healthz")
        assert health.status_code == 200
        return {
            "clock" in health.json().get("warning", ""),
            b"sbfweb_clock_in_doubt 1.0" in metrics.exposition(AreaSet.objects.all()),
            b"leapt 365 days ahead" in editor.get("/").content,
            b"/clock/confirm" in admin.get("/").content,
        }

    assert b"/clock/confirm" not in editor.get("/").content
    assert (editor.post("/clock/confirm").status_code, told()) == (403, {True})
    assert (admin.post("/clock/confirm").status_code, told()) == (302, {False})
    assert Change.objects.filter(actor="admin", action="confirmed").count() == 1


@pytest.mark.parametrize("states_clock", [True, False])
@pytest.mark.parametrize("noticed", [True, False])
def test_report_stamped_a_day_ahead_gets_its_true_time(server, noticed, states_clock):
    server.states_clock = states_clock
    server.send(0, "Zoo")
    server.error = DAY
    if noticed:
        server.work(50)
    server.send(60, "Zoo")
    server.set_clock(0)
    assert server.visits() == [("Zoo", 0, None)]
    server.run_until(40 * MINUTE)
    assert (server.visits(), server.liveness()) == ([("Zoo", 0, 60)], "silent")
    assert not Tally.objects.filter(start__gt=timezone.now().timestamp()).exists()


@pytest.mark.parametrize("lasts", [30, 10 * MINUTE])
def test_deadline_is_judged_once_on_its_true_day_after_a_leap(server, lasts):
    server.expect()
    server.set_clock(YEAR + 3 * HOUR)
    server.run_until(lasts) if lasts > 30 else server.work(lasts)
    assert bool(server.missed()) == (lasts > 30)
    server.set_clock(0)
    server.run_until(JUDGED)
    assert server.missed() == [("van", "silent", EIGHT)]


def test_timed_work_goes_on_when_the_clock_is_set_back(server):
    hook = add_webhook(server.area_set, url="https://receiver.example.org")
    server.send(0, "Zoo")
    Delivery.objects.update(due_at=server.at(5))
    Webhook.objects.update(leased_until=lease_end(), held_until=server.at(30))
    add_area(server.area_set, "Depot", (1, 1))
    heartbeats.beat("builds")
    server.error = -HOUR
    assert health_checks.alive() == set() and "set back by 60 min" in leaps.warning()
    server.work(10)
    server.work(30)
    assert Webhook.objects.filter(unleased(), pk=hook.pk, held_until__lte=server.wall()).exists()
    assert not Delivery.objects.filter(due_at__gt=server.wall()).exists()
    scheduling.start_due_builds()
    assert Build.objects.filter(state=Build.State.RUNNING).exists()
    server.run_until(29 * MINUTE)
    assert server.alerts() == []
    server.run_until(36 * MINUTE)
    assert [kind for kind, _ in server.alerts()] == ["silent"]


def test_year_behind_for_a_moment_raises_no_alarm(server):
    server.expect()
    server.send(0, "Zoo")
    server.work(10)
    server.set_clock(-YEAR)
    server.set_clock(0)
    server.run_until(20 * MINUTE)
    assert (server.missed(), server.alerts()) == ([], [])
    assert Device.objects.get().last_report_at == server.at(0)


def test_year_behind_for_a_moment_brings_no_silent_van_back(server):
    server.send(0, "Zoo")
    server.run_until(40 * MINUTE)
    server.set_clock(-YEAR)
    server.set_clock(0)
    server.run_until(50 * MINUTE)
    assert server.alerts() == [("silent", 0)]


def test_what_was_stamped_a_year_ahead_is_erased_at_its_true_age(server):
    add_webhook(server.area_set, url="https://receiver.example.org", event_types=["silent"])
    server.send(0, "Zoo")
    server.set_clock(YEAR)
    server.run_until(10 * MINUTE)
    server.set_clock(0)
    assert Delivery.objects.exists()
    server.now = 91 * DAY
    tidy()
    assert not Delivery.objects.exists() and not Event.objects.filter(type="silent").exists()


def test_history_that_is_erased_in_a_doubt_leaves_no_count(server):
    server.send(0, "Zoo")
    server.set_clock(YEAR)
    erase_history(Device.objects.get())
    assert not Tally.objects.exists()


def test_clock_set_back_for_years_moves_history_only_on_an_admins_word(server):
    server.send(0, "Zoo")
    server.work(10)
    server.set_clock(-YEAR)
    server.work(2 * MINUTE)
    assert server.visits() == [("Zoo", 0, None)]
    leaps.confirm()
    assert server.visits() == [("Zoo", -YEAR, None)]


def test_scheduler_does_not_wait_for_a_clock_that_was_set_back(monkeypatch):
    now, sent = [app.now()], []
    monkeypatch.setattr(app, "now", lambda: now[0])
    monkeypatch.setattr(Scheduler, "producer", None)
    monkeypatch.setattr(
        Scheduler, "apply_entry", lambda _, entry, producer: sent.append(entry.name)
    )
    scheduler = Scheduler(app)
    scheduler.tick()
    now[0] -= timedelta(hours=1)
    for _ in range(30):
        now[0] += timedelta(seconds=0.1)
        scheduler.tick()
    assert set(sent) >= set(app.conf.beat_schedule)


@pytest.mark.parametrize("lasts", [HOUR // 2, 3 * HOUR])
def test_reports_get_their_true_times_however_long_the_clock_was_an_hour_ahead(server, lasts):
    server.send(0, None)
    server.set_clock(HOUR)
    for at in (20, lasts):
        server.send(at, "Zoo")
    server.set_clock(0)
    arrived = Outcome.objects.order_by("pk").values_list("received_at", flat=True)
    assert list(arrived) == [server.at(at) for at in (0, 20, lasts)]
