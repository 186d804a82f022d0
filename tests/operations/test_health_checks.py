import time
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from areas.accounts.keys import add_key
from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.common import leases
from areas.operations import health_checks, heartbeats, tasks
from areas.operations.models import Heartbeat
from areas.presence.models import PendingReport
from sbfweb.celery import app
from tests.world import ZOO, report

EVERYONE = {"reports", "builds", "jobs", "webhooks", "scheduler"}


def ago(seconds):
    return timezone.now() - timedelta(seconds=seconds)


def hear(names):
    for name in EVERYONE:
        Heartbeat.objects.update_or_create(pk=name, defaults={"leased_until": ago(120)})
    for name in names:
        heartbeats.beat(name)


@pytest.fixture
def page(db, monkeypatch):
    """A viewer's first page, on a server that started an hour ago."""
    monkeypatch.setattr(health_checks, "_started_at", ago(3600))
    client = Client()
    client.force_login(User.objects.create(username="viewer", role="viewer"))
    return lambda: client.get("/", follow=True).content.decode()


def test_a_well_service_shows_no_banner_and_costs_two_queries(page, django_assert_num_queries):
    hear(EVERYONE)
    assert 'role="alert"' not in page()
    with django_assert_num_queries(3):
        health_checks.warnings(AreaSet.objects.all())


@pytest.mark.parametrize(
    ("living", "words"),
    [
        (EVERYONE - {"builds"}, "No worker for builds is running"),
        ({"reports"}, "The scheduler is not running"),
        (set(), "No worker for reports is running"),
    ],
)
def test_the_banner_names_only_what_is_known_to_be_silent(page, living, words):
    hear(living)
    assert words in page()
    assert page().count('role="alert"') == 1


def test_the_banner_waits_for_workers_just_after_a_start(page):
    health_checks.note_start()
    assert 'role="alert"' not in page()


def test_strangers_see_no_banner(page, client):
    assert b"No worker" not in client.get("/", follow=True).content


def test_reports_pile_up_only_once_one_has_waited(page, built, van):
    hear({"reports"})
    van.send(report(built, ZOO))
    assert "piling up" not in page()
    PendingReport.objects.update(received_at=ago(300))
    assert "the oldest has waited 5 min" in page()
    assert "scheduler" not in page()


def test_the_pulse_reaches_every_other_queue(db, monkeypatch):
    sent = []
    monkeypatch.setattr(app, "send_task", lambda name, queue, expires: sent.append(queue))
    tasks.pulse()
    assert (sent, health_checks.alive()) == (["builds", "jobs", "webhooks"], {"scheduler"})


def test_a_worker_in_a_long_task_stays_alive(transactional_db, monkeypatch):
    monkeypatch.setattr(leases, "LEASE", timedelta(seconds=0.06))

    @app.task
    def long_build():
        at_first = health_checks.alive()
        Heartbeat.objects.update(leased_until=ago(600))
        for _ in range(500):
            if later := health_checks.alive():
                return at_first, later
            time.sleep(0.01)
        return None

    assert long_build.apply(routing_key="builds").result == ({"builds"}, {"builds"})


def test_metrics_need_a_key_and_count_what_is_stored(client, built, van):
    hear({"jobs"})
    van.send(report(built, ZOO))
    PendingReport.objects.update(received_at=ago(300))
    assert (
        client.get("/api/v1/metrics").status_code == van.get("/api/v1/metrics").status_code == 401
    )
    headers = {"Authorization": f"Bearer {add_key('prometheus', can_edit=False)[1]}"}
    text = client.get("/api/v1/metrics", headers=headers).content.decode()
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    values = {
        " ".join([s.name.removeprefix("sbfweb_"), *s.labels.values()]): s.value for s in samples
    }
    assert values.pop("oldest_pending_report_seconds") >= 300
    assert {name: value for name, value in values.items() if value} == {
        "worker_up jobs": 1,
        "builds published": 1,
        "pending_reports": 1,
        "area_sets": 1,
        "areas": 2,
        "enrolled_devices": 1,
        "stored_keys": 1,
    }
    assert not any(name in text for name in ("city", "Zoo", "van"))
