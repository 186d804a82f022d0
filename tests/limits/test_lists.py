"""Lists of any length and ids of any size, in requests and in queries."""

import json
import re
import sqlite3

import pytest
from django.db import connection, transaction
from django.db.models import prefetch_related_objects
from drf_spectacular.generators import SchemaGenerator

from areas.common import throttling
from areas.devices.models import Device
from areas.presence.models import Event
from tests.access.test_routes import TABLE, address, client_of
from tests.populated import populate
from tests.webhooks.conftest import network  # noqa: F401

HUGE = 10**30


@pytest.fixture
def world(db, storage):
    return populate()


@pytest.fixture
def few_variables(db):
    """As in the SQLite that Django assumes. Its builds allow from 32,766 to 250,000."""
    if connection.vendor != "sqlite":
        yield
        return
    usual = connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
    yield
    connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, usual)


def test_a_query_takes_70000_ids(van, few_variables):
    device, ids = van.device, [*range(-70_000, 0), None, HUGE]
    for lookup, own in (("pk__in", device.pk), ("area_set__in", device.area_set_id)):
        assert list(Device.objects.filter(**{lookup: [*ids, own]})) == [device]
        assert list(Device.objects.exclude(**{lookup: ids})) == [device]


def test_the_devices_of_2000_events_are_prefetched(area_set, few_variables):
    devices = Device.objects.bulk_create(
        Device(area_set=area_set, name=str(n)) for n in range(2000)
    )
    events = [Event(device_id=device.pk) for device in devices] + [Event()]
    prefetch_related_objects(events, "device")
    assert [event.device for event in events] == [*devices, None]


@pytest.mark.parametrize("lookup", ["pk", "area_set", "area_set_id", "area_set__pk"])
def test_an_id_that_no_column_can_hold_matches_nothing(van, lookup):
    for wanted in ({lookup: HUGE}, {lookup: str(-HUGE)}, {f"{lookup}__in": [HUGE]}):
        assert (
            Device.objects.filter(**wanted).count(),
            Device.objects.exclude(**wanted).count(),
        ) == (0, 1)


def tried(client, method, url, body=None):
    """The response, with all that the request did undone."""
    throttling.reset()
    with transaction.atomic():
        response = client.generic(method, url, json.dumps(body), "application/json")
        response.getvalue()
        transaction.set_rollback(True)
    return response


@pytest.fixture(scope="module")
def schema():
    return SchemaGenerator().get_schema(public=True)


def inputs(schema, ids, kind):
    """Each parameter and field of that JSON type: method, address, place and name."""
    for route, operations in schema["paths"].items():
        url = address(route.replace("{", "<").replace("}", ">"), ids)
        for method, operation in operations.items():
            for each in operation.get("parameters", ()):
                if each["in"] == "query" and each["schema"].get("type") == kind:
                    yield method.upper(), url, "query", each["name"]
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            named = body.get("schema", {}).get("$ref", "").rpartition("/")[2]
            fields = schema["components"]["schemas"].get(named, {}).get("properties", {})
            for name, field in fields.items():
                if field.get("type") == kind:
                    yield method.upper(), url, "body", name


def test_a_long_list_of_wrong_items_gets_a_short_refusal(world, schema):
    admin = client_of(world, "admin")
    lists = [each for each in inputs(schema, world.ids, "array") if each[2] == "body"]
    assert len(lists) > 25
    for method, url, _, name in lists:
        for items in ([""] * 5000, [["x"] * 5000]):
            response = tried(admin, method, url, {name: items})
            assert response.status_code in (400, 401, 413), (url, name)
            assert len(response.content) < 3000, (url, name)


def test_a_refusal_names_the_first_wrong_items(world):
    url = address("/api/v1/sets/<set_id>/expectations/<expectation_id>", world.ids)
    body = {"devices": [world.ids["device_id"], *[""] * 200_000]}
    fields = tried(client_of(world, "key"), "PATCH", url, body).json()["error"]["fields"]
    assert list(fields) == [f"devices.{index}" for index in range(1, 6)]

    url = address("/api/v1/sets/<set_id>/notices/<notice_id>/destination", world.ids)
    body = {"destination": {f"{n}": [] for n in range(20_000)}}
    fields = tried(client_of(world, "admin"), "PUT", url, body).json()["error"]["fields"]
    assert list(fields) == [f"destination.{index}" for index in range(5)]


@pytest.mark.slow
def test_a_huge_id_in_a_path_finds_nothing(world):
    clients = {
        caller: client_of(world, caller) for caller in ("admin", "device", "relay", "witness")
    }
    for route, allowed in TABLE.items():
        for name in re.findall(r"<(\w+_id|version)>", route):
            url = address(route.replace(f"<{name}>", str(HUGE)), world.ids)
            for method, callers in zip(("GET", "POST"), allowed, strict=True):
                for caller in clients.keys() & callers:
                    assert 300 < tried(clients[caller], method, url, {}).status_code < 500, url


def test_a_huge_number_in_a_query_or_a_body_is_refused_or_finds_nothing(world, schema):
    admin, count = client_of(world, "admin"), 0
    for kind, value in (("integer", HUGE), ("array", [HUGE])):
        for method, url, place, name in inputs(schema, world.ids, kind):
            count += 1
            if place == "query":
                response = tried(admin, method, f"{url}?{name}={HUGE}")
            else:
                response = tried(admin, method, url, {name: value})
            assert response.status_code < 500, (url, name)
    assert count > 100
