"""Walks routes.txt: every route, with every method, as every kind of caller."""

import re
from pathlib import Path

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import get_resolver

from areas.common import throttling
from tests.populated import populate
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import CURRENT, REPORTS, ZOO, problem, report

USERS, EDITORS = {"viewer", "editor", "admin"}, {"editor", "admin"}
CALLERS = USERS | {"anonymous", "device", "other-device", "sensor", "relay", "idle-relay"}
CALLERS |= {"key", "read-key", "pass", "link-code", "witness", "idle-witness"}
CALLERS |= {f"revoked-{kind}" for kind in ("device", "sensor", "relay", "witness", "key")}
GROUPS = {name: {name} for name in CALLERS} | {
    "-": set(),
    "anyone": CALLERS,
    "users": USERS,
    "editors": EDITORS,
    "readers": USERS | {"key", "read-key"},
    "writers": EDITORS | {"key"},
    "devices": {"device", "other-device"},
    "relays": {"relay", "idle-relay"},
    "witnesses": {"witness", "idle-witness"},
}
CHANGES = ("POST", "PUT", "PATCH", "DELETE")
BODY = '{"properties": {"version": 1}}'
"""A change of an area, since that route checks its body before it looks for the area."""


def read_table():
    lines = Path(__file__).with_name("routes.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    return {
        route: [set().union(*(GROUPS[name] for name in who.split(","))) for who in columns]
        for *columns, route in rows
    }


TABLE = read_table()


def served(patterns, prefix="/"):
    for pattern in patterns:
        route = prefix + re.sub(r"<\w+:", "<", str(pattern.pattern))
        if hasattr(pattern, "url_patterns"):
            yield from served(pattern.url_patterns, route)
        else:
            yield route.replace("^", "").removesuffix("/?$")


@pytest.fixture
def world(db, storage):
    return populate()


def client_of(world, caller, **options):
    if caller in USERS:
        (client := Client(**options)).force_login(world.users[caller])
        return client
    token = None if caller == "anonymous" else world.tokens[caller]
    return Client(headers={"Authorization": f"Bearer {token}"} if token else {}, **options)


def address(route, ids):
    if route.startswith("/api/v1/witness/"):
        ids = ids | {"set_id": ids["witnessed_id"]}
    return re.sub(r"<(\w+)>", lambda match: str(ids[match[1]]), route)


def knock(client, method, url):
    """Whether the caller got in. One who did not has written nothing; all else is undone."""
    throttling.reset()  # or so many wrong credentials would get 429
    cookies = {name: morsel.value for name, morsel in client.cookies.items()}
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        response = client.generic(method, url, BODY, "application/json")
        response.getvalue()
        transaction.set_rollback(True)
    client.cookies.load(cookies)
    assert response.status_code < 500, (method, url)
    to_login = response.get("Location", "").startswith("/login?next=")
    if response.status_code not in (401, 403, 404, 405) and not to_login:
        return True
    writes = [q["sql"] for q in queries if re.match("INSERT|UPDATE|DELETE", q["sql"])]
    assert [sql for sql in writes if "last_used_at" not in sql] == [], (method, url)
    return False


def test_the_table_lists_every_route_and_no_other():
    assert sorted(served(get_resolver().url_patterns)) == sorted(TABLE)


@pytest.mark.slow
@pytest.mark.postgresql
@pytest.mark.parametrize("caller", sorted(CALLERS))
def test_a_caller_gets_in_exactly_where_the_table_says(world, caller):
    client, wrong = client_of(world, caller), []
    for route, (readers, changers) in TABLE.items():
        url = address(route, world.ids)
        if knock(client, "GET", url) != (caller in readers):
            wrong.append(f"read {route}")
        if any(knock(client, method, url) for method in CHANGES) != (caller in changers):
            wrong.append(f"change {route}")
    assert wrong == []


def test_no_login_changes_anything_without_the_csrf_token(world):
    admin = client_of(world, "admin", enforce_csrf_checks=True)
    for route, (_, changers) in TABLE.items():
        if changers != CALLERS:
            url = address(route, world.ids)
            assert not any(knock(admin, method, url) for method in CHANGES), route


def test_nothing_is_reached_through_another_sets_address(world):
    admin, ids = client_of(world, "admin"), world.ids | {"set_id": world.other.pk}
    nested = [route for route in TABLE if re.search(r"<set_id>.*<\w+_id>", route)]
    nested.remove(preview := "/sets/<set_id>/files/<import_id>")  # taken for an expired one
    assert admin.get(address(preview, ids))["Location"] == f"/sets/{world.other.pk}/files"
    assert len(nested) > 20
    for route in nested:
        url = address(route, ids)
        assert not any(knock(admin, method, url) for method in ("GET", *CHANGES)), route


def test_another_sets_device_gets_its_own_filter_and_cannot_answer_ours(world):
    stranger = client_of(world, "other-device")
    assert stranger.get(CURRENT).json()["sha256"] == world.other.filters.current().sha256
    sent = stranger.post(REPORTS, report(world.filter, ZOO), "application/json")
    assert problem(sent) == (400, "filter_unknown")


def test_a_relay_cannot_speak_for_another_relays_device(world):
    body = report(world.filter, ZOO) | {"device": world.ids["device_id"]}
    own, idle = (
        client_of(world, caller).post("/api/v1/relay/reports", body, "application/json")
        for caller in ("relay", "idle-relay")
    )
    assert (own.status_code, problem(idle)) == (202, (400, "device_unknown"))
