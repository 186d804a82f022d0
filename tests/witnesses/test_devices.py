"""What the devices of a witnessed set are given."""

from base64 import b64decode
from datetime import timedelta

import pytest
from django.utils import timezone

from areas.api.clients.batched_requests import Call, check_filters
from areas.catalog.models import AreaSet
from areas.devices import bulk_links, enrolment
from areas.joining import links
from areas.operations import health_checks, metrics
from areas.witnesses import actions
from protocol.core.statements import Pin
from tests.witnesses.played import ORIGIN, URL
from tests.world import CURRENT, publish


def terms(client, link):
    body = {"code": link.partition("#")[2]}
    return client.post("/api/v1/enrol/terms", body, "application/json").json()


def test_a_device_can_admit_the_filter_that_is_described(
    area_set, witness, signed, van, django_assert_num_queries
):
    described = van.get(CURRENT)
    given = described.json()
    Pin(bytes(witness.key.verify_key), ORIGIN, area_set.pk, "Our drivers").admit(
        b64decode(given["statement"]),
        *(given["version"], bytes.fromhex(given["sha256"]), b64decode(given["salt"])),
        after=0,
        now=timezone.now().timestamp(),
    )
    with django_assert_num_queries(1):
        [reply] = check_filters([Call(van.token, b"", "")])
    assert reply.body == described.content


def test_every_kind_of_link_leads_to_the_witness_and_has_its_terms(area_set, signed, client):
    device, single = enrolment.add_device(area_set, "one")
    poster, joining = links.add_link(area_set, name="Poster")
    [(_, listed)] = bulk_links.add_devices(area_set, [bulk_links.Entry("Line 1", "two")])
    for link in (single, joining, links.address_of(poster), listed):
        assert link.startswith(f"{URL}/witnessed#")
        given = terms(client, link)
        assert given["witness"] == {"name": "The council", "url": URL}
        assert b64decode(given["statement"]) == bytes(signed.statement)
    renewed = [link for _, link in bulk_links.new_links(area_set, area_set.devices.all())]
    assert all(link.startswith(URL) for link in [*renewed, enrolment.new_link(device)])


def test_the_terms_keep_the_signed_cell_size_while_another_waits(area_set, signed, client):
    AreaSet.objects.update(cell_size=0.002)
    publish(area_set)
    assert terms(client, enrolment.add_device(area_set, "one")[1])["cell_size"] == 0.001


def test_without_its_witness_a_set_is_as_any_other(area_set, signed, van, client):
    actions.detach(area_set, confirmed=True)
    assert publish(area_set).version == 2
    link = enrolment.add_device(area_set, "one")[1]
    assert "/enrol#" in link
    assert not {"witness", "statement"} & {*terms(client, link), *van.get(CURRENT).json()}


@pytest.mark.parametrize(
    ("origin", "route", "allowed"),
    [(URL, CURRENT, True), (f"{URL}:8443", CURRENT, False), (URL, "/api/v1/sets", False)],
)
def test_the_witnesss_page_may_call_as_a_device_only(witness, client, origin, route, allowed):
    for call in (client.options, client.get):
        answer = call(route, headers={"Origin": origin})
        assert answer.get("Access-Control-Allow-Origin") == (origin if allowed else None)


def test_a_revoked_witnesss_page_may_not(witness, client):
    actions.revoke(witness.row)
    assert "Access-Control-Allow-Origin" not in client.options(CURRENT, headers={"Origin": URL})


def test_a_request_without_an_origin_looks_up_no_witness(signed, van, django_assert_num_queries):
    with django_assert_num_queries(1):
        van.get(CURRENT)


def test_half_way_to_expiry_the_operator_is_warned(area_set, signed, client):
    assert client.get("/healthz").json() == {"status": "ok"}
    now = timezone.now()
    area_set.filters.update(published_at=now - timedelta(16), signed_until=now + timedelta(14))
    assert "running out" in client.get("/healthz").json()["warning"]
    assert b"sbfweb_signatures_running_out 1.0" in metrics.exposition(AreaSet.objects.all())
    assert "for city runs out in 14 days" in health_checks.warnings(AreaSet.objects.all())[-1]
