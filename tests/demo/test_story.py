"""The real demo, started twice on one folder."""

import csv
import re
import socket
from collections import Counter

import httpx
import pytest

from tests.e2e.service import Service, wait_for

pytestmark = pytest.mark.slow

FLEET = "Belgian depots"
EVENTS = """
    SELECT device.name, event.reason FROM presence_event AS event
    JOIN devices_device AS device ON device.id = device_id WHERE type = ? ORDER BY event.id
"""
INSIDE = "SELECT 1 FROM presence_visit WHERE area_set_id = 1 AND exited_at IS NULL"
FILLED_IN = "SELECT 1 FROM catalog_areaset WHERE id = 1 AND silence_timeout = 60"
OLD = """
    SELECT count(*) FROM presence_answer WHERE observed_at < datetime('now', '-1 day')
    GROUP BY device_id, observed_at
"""
FORGET_A_DAY = """
from datetime import timedelta
from django.utils import timezone
from areas.presence.models import Outcome
ago = [timezone.now() - timedelta(days=days) for days in (3, 2)]
print(Outcome.objects.filter(device__name="Kangoo 11", observed_at__range=ago).delete()[0])
"""


def test_the_demo_tells_its_story_and_keeps_it_when_started_again(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    service = Service(tmp_path)
    with service.start("demo", 0, f"--relay-port={port}"):
        wait_for(lambda: service.query(INSIDE), "a van inside")
        wait_for(lambda: service.query(FILLED_IN), "the history", 400)
        assert wait_for(lambda: service.query(EVENTS, "silent")) == [("Ducato 15", "")]
        missed = wait_for(lambda: service.query(EVENTS, "missed"))
        assert {reason for _, reason in missed} == {"elsewhere"}
        assert len(missed) <= 4
        rows = list(csv.DictReader(service.sbfweb("export_timesheet", FLEET).splitlines()))
        counts = {key: len({row[key] for row in rows}) for key in ("device", "area", "day")}
        assert counts == {"device": 15, "area": 12, "day": 15}
        hours = Counter()
        for row in rows:
            hours[row["device"]] += float(row["hours"])
        assert 45 < hours["Sprinter 1"] < 70  # twelve days of about five hours
        assert 290 < hours["Kangoo 11"] < 336
        assert httpx.post(f"http://127.0.0.1:{port}/api/v1/queries", trust_env=False).is_error
        assert ("Simulated 2",) in [hit[:1] for hit in service.hits("Heysel (classic)")]
        wait_for(lambda: service.hits("Heysel (witnessed)"), "a hit under the witness")
        assert re.search(r"witness reviews at http://\S+, with the password \S+\n", service.log)
    before = len(service.query(OLD))
    assert int(service.sbfweb("shell", "--verbosity=0", "--command", FORGET_A_DAY)) > 20
    with service.start("demo"):
        wait_for(lambda: service.query(FILLED_IN), "the gap to be filled in", 400)
        assert len(service.query(OLD)) >= before
        assert set(service.query(OLD)) == {(1,)}
        assert service.query(INSIDE)
        assert service.query(EVENTS, "silent") == [("Ducato 15", "")]
        assert service.query(EVENTS, "back") == []
        assert service.query(EVENTS, "missed")[: len(missed)] == missed


def test_a_relay_port_that_is_taken_is_refused_by_its_option(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        option = f"--relay-port={taken.getsockname()[1]}"
        result = Service(tmp_path).run("sbfweb", "demo", "--port=0", option)
    assert result.returncode == 1
    assert "choose another with --relay-port" in result.stderr
