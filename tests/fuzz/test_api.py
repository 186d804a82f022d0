"""schemathesis on the OpenAPI document: no request gets a 5xx, and every answer is as described."""

import pytest
import schemathesis
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, connection, transaction
from django.test import Client
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from tests.fuzz.mutations import seeded
from tests.populated import populate
from tests.webhooks.conftest import network  # noqa: F401

pytestmark = [pytest.mark.slow, pytest.mark.postgresql]
CALLERS = {f"{kind}Token": kind for kind in ("device", "relay", "sensor", "witness")}
PARTS = 4


@pytest.fixture
def world(db, storage):
    return populate()


@pytest.fixture
def schema(world):
    """As under Django's test client, a request leaves the test's transaction open."""
    ends = (signals.request_started, signals.request_finished)
    for signal in ends:
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/v1/openapi.json", get_wsgi_application())
    for signal in ends:
        signal.connect(close_old_connections)


def token_for(operation, world):
    schemes = [name for way in operation.definition.raw.get("security", []) for name in way]
    token = world.tokens[next((CALLERS[name] for name in schemes if name in CALLERS), "key")]
    return {"headers": {"Authorization": f"Bearer {token}"}}


def admins_login(world):
    (client := Client()).force_login(world.users["admin"])
    cookies = {"sessionid": client.cookies["sessionid"].value, "csrftoken": "c" * 32}
    return {"headers": {"Authorization": "", "X-CSRFToken": "c" * 32}, "cookies": cookies}


def fuzz(operation, world, credentials):
    """Returns the statuses that it got."""
    cases = [operation.as_strategy(mode) for mode in schemathesis.GenerationMode]
    statuses, ids = set(), world.ids
    if operation.path.startswith("/api/v1/witness/"):
        ids = ids | {"set_id": ids["witnessed_id"]}

    @settings(seeded, max_examples=20, phases=[Phase.generate])
    @given(st.one_of(cases), st.integers(0, 9))
    def call(case, chance):
        if chance < 9 and case.path_parameters:  # or nearly all would end at a 404
            case.path_parameters = {name: ids[name] for name in case.path_parameters}
        with transaction.atomic():
            response = case.call(**credentials)
            connection.check_constraints()
            transaction.set_rollback(True)
        case.validate_response(response, checks=[not_a_server_error, response_schema_conformance])
        statuses.add(response.status_code)

    call()
    return statuses


@pytest.mark.parametrize("part", range(PARTS))
def test_no_request_breaks_the_server(schema, world, part):
    operations = [result.ok() for result in schema.get_all_operations()][part::PARTS]
    assert len(operations) > 10
    for operation in operations:
        statuses = fuzz(operation, world, token_for(operation, world))
        if 403 in statuses:  # no key may say where events go
            statuses |= fuzz(operation, world, admins_login(world))
        assert statuses - {401, 403, 404}, f"{operation.label} was never reached."
