"""The provider's side of relaying."""

import base64
import hashlib

import pytest
from django.core.exceptions import ValidationError
from rest_framework.test import APIClient

from areas.accounts.models import User
from areas.catalog.models import AreaSet
from areas.devices import enrolment, relaying
from areas.devices.models import Relay
from areas.presence.decryption import read_pending
from tests.world import CURRENT, ZOO, enrolled, outcomes, problem, publish, report, run

URL, STATE, FORWARD = "https://relay.example.org", "/api/v1/relay/state", "/api/v1/relay/reports"


def bearing(token):
    return APIClient(HTTP_AUTHORIZATION=f"Bearer {token}")


def consent(van, url=URL):
    return van.post("/api/v1/device/pass", {"url": url}, format="json")


@pytest.fixture
def relay(van):
    """A joined relay, on offer to the van."""
    code = run("add_relay", "Relay Co", URL + "/").strip().partition("#")[2]
    assert APIClient().post("/api/v1/enrol", {"code": code}, format="json").status_code == 400
    joined = APIClient().post("/api/v1/relay/join", {"code": code}, format="json").json()
    assert APIClient().post("/api/v1/relay/join", {"code": code}, format="json").status_code == 400
    relaying.offer(van.device, Relay.objects.get())
    return bearing(joined["token"])


def forward(relay, van, stored):
    reports = [{**report(stored, ZOO), "device": van.device.pk}]
    return relay.post(FORWARD, {"reports": reports}, format="json")


def test_relay_speaks_for_a_device_only_after_its_consent(built, van, relay):
    assert van.get(CURRENT).json()["relay"] == {"name": "Relay Co", "url": URL}
    assert problem(forward(relay, van, built)) == (400, "device_unknown")
    assert problem(consent(van, "https://other.example.org")) == (409, "relay_changed")
    digest = hashlib.sha256(consent(van).json()["pass"].encode()).hexdigest()
    assert [device["pass_sha256"] for device in relay.get(STATE).json()["devices"]] == [digest]
    assert forward(relay, van, built).status_code == 202
    read_pending()
    assert outcomes() == ["Zoo"]


def test_nothing_that_a_relay_holds_or_sees_gets_the_salt(area_set, built, van, relay):
    device_pass, salt = consent(van).json()["pass"], bytes(built.salt)
    state = relay.get(STATE)
    download = relay.get(f"/api/v1/relay/sets/{area_set.pk}/filters/1")
    received = (
        state.content + download.getvalue() + repr((state.headers, download.headers)).encode()
    )
    assert len(received) > state.json()["filters"][0]["bytes"]
    assert not any(form in received for form in (salt, salt.hex().encode(), base64.b64encode(salt)))
    assert relay.get(CURRENT).status_code == bearing(device_pass).get(CURRENT).status_code == 401


def test_relay_gets_no_other_sets_filter(built, relay):
    other = AreaSet.objects.create(name="other")
    publish(other)
    enrolled(other, "bike")
    assert relay.get(f"/api/v1/relay/sets/{other.pk}/filters/1").status_code == 404
    assert {item["set"] for item in relay.get(STATE).json()["filters"]} == {built.area_set_id}


def test_revoked_device_leaves_the_relays_list(built, van, relay):
    consent(van)
    enrolment.revoke(van.device)
    assert relay.get(STATE).json()["devices"] == []
    assert problem(forward(relay, van, built)) == (400, "device_unknown")


def test_reports_queued_at_a_relay_count_after_the_offer_is_withdrawn(built, van, relay):
    consent(van)
    relaying.offer(van.device, None)
    assert forward(relay, van, built).status_code == 202


def test_dashboard_shows_a_relays_devices_and_revokes_it(client, built, van, relay):
    client.force_login(User.objects.create_user("editor", "a long test phrase", "editor"))
    page = f"/relays/{Relay.objects.get().pk}"
    assert "not yet" in client.get(page).text
    consent(van)
    assert "through Relay Co" in client.get(f"/sets/{built.area_set_id}/devices").text
    assert "/relay#" in client.post("/relays", {"name": "Second", "url": URL}, follow=True).text
    client.post(page, {"revoke": ""})
    assert relay.get(STATE).status_code == 401
    assert van.get(CURRENT).json()["relay"] is None


@pytest.mark.parametrize("url", ["relay.org", "https://a.org/x", "https://a.org; script-src *"])
def test_address_must_be_a_bare_origin(db, url):
    with pytest.raises(ValidationError, match="looks like https://"):
        relaying.add_relay("Relay Co", url)
