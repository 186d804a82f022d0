from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone
from rest_framework.test import APIClient

from areas.accounts.keys import add_key
from areas.common import throttling
from areas.common.throttling import Rate
from areas.devices import enrolment, relaying
from areas.devices.models import Relay
from areas.presence import intake_limits
from areas.presence.decryption import read_pending
from areas.presence.models import PendingReport
from protocol.core.wire import new_report_id
from tests.api.conftest import KeyClient
from tests.footfall.test_server import sensor_in
from tests.world import CURRENT, PARK, ZOO, enrolled, outcomes, problem, report

THROTTLED = (429, "throttled")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(throttling, "monotonic", lambda: clock.now)
    return clock


@pytest.fixture
def limit(monkeypatch):
    return lambda name, *rate: monkeypatch.setitem(throttling.RATES, name, Rate(*rate))


@pytest.fixture
def bus(area_set):
    return enrolled(area_set, "bus")


@pytest.fixture
def relay(van, bus):
    stored, token = enrolment.enrol(
        Relay, relaying.add_relay("relay", "https://relay.example.org")[1].partition("#")[2]
    )
    for device in (van.device, bus.device):
        device.refresh_from_db()
        relaying.offer(device, stored)
        relaying.new_pass(device, stored.url)
    return KeyClient(token)


def copies(made, count, **more):
    return [made | {"id": new_report_id(), **more} for _ in range(count)]


def forward(relay, reports):
    return relay.post("/api/v1/relay/reports", {"reports": reports})


def test_a_device_may_send_5000_reports_at_once_and_then_50_a_second(clock):
    assert throttling.take("device reports", 1, 5000) == 0
    assert throttling.take("device reports", 1, 500) == 10
    clock.now = 1
    assert [throttling.take("device reports", 1, count) for count in (50, 1)] == [0, 1]
    clock.now = 10**6
    assert [throttling.take("device reports", 1, count) for count in (5000, 1)] == [0, 1]


def test_only_so_many_callers_are_remembered(monkeypatch):
    monkeypatch.setattr(throttling, "MOST_BUCKETS", 2)
    waits = [throttling.take("device reports", caller, 5000) for caller in "abacab"]
    assert waits == [0, 0, 100, 0, 100, 0]


def test_a_refused_batch_is_accepted_after_retry_after(built, van, bus, limit, clock):
    limit("device reports", 4, 0.5)
    made = report(built, ZOO)
    assert van.send(*copies(made, 3)).status_code == 202
    refused = van.send(*copies(made, 3))
    assert (problem(refused), refused["Retry-After"]) == (THROTTLED, "4")
    assert PendingReport.objects.count() == 3
    assert bus.send(made).status_code == 202
    clock.now = 4
    assert van.send(*copies(made, 3)).status_code == 202


def test_a_full_backlog_stops_its_own_device_only(built, van, bus, monkeypatch):
    monkeypatch.setattr(intake_limits, "MOST_UNREAD", 3)
    made = report(built, ZOO)
    assert van.send(*copies(made, 3)).status_code == 202
    refused = van.send(made)
    assert (problem(refused), refused["Retry-After"]) == (THROTTLED, "2")
    assert bus.send(report(built, PARK)).status_code == 202
    read_pending()
    assert outcomes() == ["Zoo", "Zoo", "Zoo", "Park"]
    assert van.send(made).status_code == 202


def test_a_noisy_device_does_not_pause_its_relay(built, van, bus, relay, limit):
    limit("device reports", 2, 1)
    quiet = copies(report(built, PARK), 2, device=bus.device.pk)
    refused = forward(relay, copies(report(built, ZOO), 3, device=van.device.pk) + quiet)
    assert problem(refused) == (400, "throttled")
    assert [entry["index"] for entry in refused.json()["error"]["refused"]] == [0, 1, 2]
    assert forward(relay, quiet).status_code == 202
    read_pending()
    assert outcomes() == ["Park", "Park"]


def test_what_a_relay_kept_through_an_outage_is_never_dropped(
    built, van, relay, limit, monkeypatch
):
    limit("device reports", 2, 1)
    monkeypatch.setattr(intake_limits, "MOST_UNREAD", 3)
    old = report(built, ZOO, timezone.now() - timedelta(hours=1)) | {"device": van.device.pk}
    assert forward(relay, copies(old, 3)).status_code == 202
    assert problem(forward(relay, [old])) == THROTTLED


def test_too_many_downloads_leave_a_device_free_to_report(built, van, bus, limit):
    limit("device downloads", 1, 1)
    url = f"{CURRENT}s/{built.version}"
    assert [client.head(url).status_code for client in (van, van, bus)] == [200, 429, 200]
    assert van.send(report(built, ZOO)).status_code == 202


def test_each_credential_has_a_rate_of_its_own(built, van, bus, relay, limit):
    for kind in ("device", "relay", "sensor", "management"):
        limit(f"{kind} requests", 1, 0.1)
    keys = [KeyClient(add_key(name, can_edit=False)[1]) for name in "ab"]
    calls = [(van, CURRENT), (bus, CURRENT), (relay, "/api/v1/relay/state")]
    calls += [(key, "/api/v1/sets") for key in keys]
    calls += [(sensor_in("Zoo"), "/api/v1/sensor/sketches")]
    for client, url in calls:
        assert client.get(url).status_code in (200, 405)
        refused = client.get(url)
        assert (problem(refused), refused["Retry-After"]) == (THROTTLED, "10")


def test_open_routes_are_limited_by_address_and_route(db, limit):
    limit("address requests", 1, 1)
    for route in ("places", "enrol", "enrol/terms", "relay/join", "sensor/enrol"):
        refused = [
            APIClient().post(f"/api/v1/{route}", REMOTE_ADDR=address).status_code == 429
            for address in ("192.0.2.1", "192.0.2.1", "192.0.2.2")
        ]
        assert refused == [False, True, False]
