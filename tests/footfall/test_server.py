"""Noise is the system's; each bound here is over six standard errors wide."""

import base64
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone
from rest_framework.test import APIClient

from areas.accounts.keys import add_key
from areas.footfall.models import Release, Survey
from areas.presence.erasing import enforce_retention
from protocol.sketches import Design, blip
from tests.api.conftest import KeyClient
from tests.world import CURRENT, problem, run

SKETCHES = "/api/v1/sensor/sketches"


def sensor_in(area, name=None):
    link = run("add_sensor", "city", area, name or area, "--crowd", 3000, "--epsilon", 6)
    code = {"code": link.strip().partition("#")[2]}
    terms = APIClient().post("/api/v1/sensor/enrol", code, format="json").json()
    client = KeyClient(terms["token"])
    client.design = Design(terms["bit_count"], 1, terms["epsilon"], base64.b64decode(terms["key"]))
    return client


def release(sensor, people, days_ago=1, design=None):
    start = Survey.objects.get().start_of(timezone.now() - timedelta(days=days_ago))
    sketch = blip(design or sensor.design, (b"%d" % person for person in people))
    return {"start": start.isoformat(), "sketch": base64.b64encode(sketch.to_bytes()).decode()}


@pytest.fixture
def gate(area_set):
    return sensor_in("Zoo")


@pytest.fixture
def api(area_set):
    client = KeyClient(add_key("robot", can_edit=True)[1])
    client.root = f"/api/v1/sets/{area_set.pk}"
    return client


def value(result):
    estimate = result["estimate"]
    assert estimate["low"] <= estimate["value"] <= estimate["high"]
    return pytest.approx(estimate["value"], abs=130)


def test_a_period_is_stored_once_and_a_retry_is_harmless(gate):
    first = release(gate, range(10))
    assert [gate.post(SKETCHES, first).status_code for _ in range(2)] == [202, 202]
    assert problem(gate.post(SKETCHES, release(gate, range(10)))) == (409, "already_released")
    assert Release.objects.count() == 1


def test_bad_sketches_are_refused_and_nothing_is_stored(gate):
    good, design = release(gate, []), gate.design
    for bad in (
        {**good, "sketch": good["sketch"][:-8]},
        {**good, "sketch": good["sketch"] * 2},
        {**good, "start": "2026-01-01T00:00:01Z"},
        release(gate, [], design=Design(design.bit_count, 1, 9.0, design.key)),
        [],
    ):
        assert problem(gate.post(SKETCHES, bad)) == (400, "bad_sketch")
    assert problem(gate.post(SKETCHES, release(gate, [], days_ago=-1))) == (425, "too_early")
    assert not Release.objects.exists()


def test_sensors_and_devices_cannot_use_each_others_routes(gate, van):
    assert gate.get(CURRENT).status_code == van.post(SKETCHES, {}, format="json").status_code == 401


def test_api_estimates_counts_flows_and_returns(gate, api):
    second_gate, park = sensor_in("Zoo", "back gate"), sensor_in("Park")
    for sensor, people, days_ago in [
        (gate, range(1000), 2),
        (second_gate, range(500, 1200), 2),
        (gate, range(900, 1500), 1),
        (park, range(1100, 2000), 1),
    ]:
        assert sensor.post(SKETCHES, release(sensor, people, days_ago)).status_code == 202
    counts = api.get(f"{api.root}/footfall/counts").json()
    zoo = counts["areas"][1]
    assert [value(counts["people"]), value(zoo["people"])] == [2000, 1500]
    assert [value(period["people"]) for period in zoo["periods"]] == [1200, 600]
    assert counts["epsilon_spent"] == pytest.approx(4 * 6)
    assert value(api.get(f"{api.root}/footfall/flows").json()["flows"][0]["people"]) == 400
    returns = api.get(f"{api.root}/footfall/returns", {"area": zoo["area"]["id"]}).json()
    assert list(map(value, returns["people"])) == [1200, 300]


def test_saturated_sketch_gets_a_message_and_no_number(gate, api):
    gate.post(SKETCHES, release(gate, range(400_000)))
    people = api.get(f"{api.root}/footfall/counts").json()["people"]
    assert people["estimate"] is None and people["problem"]


def test_settings_are_fixed_while_there_are_sensors(gate, api):
    assert problem(api.put(f"{api.root}/footfall", {"epsilon": 1})) == (409, "conflict")
    with pytest.raises(CommandError, match="keep the settings"):
        run("add_sensor", "city", "Park", "other", "--epsilon", 1)
    sensor = f"{api.root}/sensors/{api.rows(f'{api.root}/sensors')[0]['id']}"
    api.post(f"{sensor}/revoke")
    assert gate.post(SKETCHES, release(gate, [])).status_code == 401
    api.delete(sensor)
    assert api.put(f"{api.root}/footfall", {"epsilon": 1}).json()["epsilon"] == 1


def test_days_start_at_midnight_in_the_sets_standard_time(area_set, api):
    api.patch(api.root, {"time_zone": "Asia/Kolkata"})
    api.put(f"{api.root}/footfall", {})
    assert (
        Survey.objects.get().start_of(timezone.now()).strftime("%H:%M:%S.%f") == "18:30:00.000000"
    )


def test_sketches_fall_under_retention(gate):
    for days_ago in (1, 2):
        gate.post(SKETCHES, release(gate, [], days_ago))
    old = Release.objects.earliest("start")
    Release.objects.filter(pk=old.pk).update(received_at=timezone.now() - timedelta(days=91))
    enforce_retention()
    assert Release.objects.get() != old
