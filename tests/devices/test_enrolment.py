from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone
from rest_framework.test import APIClient

from areas.devices import enrolment
from areas.devices.models import Device
from tests.world import CURRENT, REPORTS, problem, run

ENROL = "/api/v1/enrol"
NO_FILTER_YET = (503, "no_filter")


@pytest.fixture
def code(area_set):
    return new_code("bike")


def new_code(name):
    return run("add_device", "city", name).strip().partition("#")[2]


def spend(code, path=ENROL):
    return APIClient().post(path, {"code": code}, format="json")


def ask_with(token):
    return APIClient().get(CURRENT, HTTP_AUTHORIZATION=f"Bearer {token}")


def test_a_link_lies_under_the_public_url(area_set, settings):
    settings.PUBLIC_URL = "https://geo.example.org"
    assert run("add_device", "city", "bike").startswith("https://geo.example.org/enrol#")


def test_a_link_buys_one_token(code):
    response = spend(code)
    assert (response.status_code, response["Cache-Control"]) == (201, "no-store")
    assert problem(ask_with(response.json()["token"])) == NO_FILTER_YET
    assert problem(spend(code)) == (400, "bad_link")


@pytest.mark.paillier
def test_reading_the_terms_does_not_spend_the_link(code):
    assert spend(code, f"{ENROL}/terms").json() == {
        "device": "bike",
        "area_set": "city",
        "suite": "sealed-paillier",
        "cell_size": 0.001,
        "report_interval": 60,
        "max_accuracy": 100,
        "organisation": "",
        "purpose": "",
        "contact": "",
        "retention_days": 90,
        "relay": None,
        "join": None,
    }
    assert spend(code).status_code == 201


def test_an_expired_link_buys_nothing(code):
    Device.objects.update(code_expires_at=timezone.now() - timedelta(seconds=1))
    assert problem(spend(code)) == (400, "bad_link")
    assert Device.objects.get().state == "link expired"


def test_of_two_requests_that_race_for_a_link_one_gets_it(code, monkeypatch):
    seen_before_the_other_wrote = enrolment.invited(Device, code)
    token = spend(code).json()["token"]
    monkeypatch.setattr(enrolment, "invited", lambda *_: seen_before_the_other_wrote)
    assert problem(spend(code)) == (400, "bad_link")
    assert problem(ask_with(token)) == NO_FILTER_YET


def test_neither_code_nor_token_is_stored(code):
    assert code not in str(Device.objects.values().get())
    token = spend(code).json()["token"]
    assert token.partition("_")[2] not in str(Device.objects.values().get())


def test_a_new_link_voids_the_old_link_and_once_spent_the_old_token(van):
    first, second = new_code("van"), new_code("van")
    assert problem(spend(first)) == (400, "bad_link")
    assert problem(van.get(CURRENT)) == NO_FILTER_YET
    assert spend(second).status_code == 201
    assert problem(van.get(CURRENT)) == (401, "bad_token")


def test_revoking_ends_the_token_and_any_open_link(van):
    code = new_code("van")
    enrolment.revoke(van.device)
    assert problem(van.get(CURRENT)) == (401, "bad_token")
    assert problem(spend(code)) == (400, "bad_link")


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", "Bearer é", "Basic dmFuOg=="])
def test_every_device_route_needs_a_good_token(code, header):
    client = APIClient(HTTP_AUTHORIZATION=header)
    for response in (client.get(CURRENT), client.get(f"{CURRENT}s/1"), client.post(REPORTS)):
        assert problem(response)[0] == 401
        assert response["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b"null", b"\xff", b'{"code": []}', rb'{"code": "\u0000\ud800"}']
)
def test_a_broken_body_gets_a_clear_error(db, body):
    response = APIClient().post(ENROL, body, content_type="application/json")
    assert response.status_code == 400
    assert response.json()["error"]["message"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(("town", "bike"), "there are: city"), (("city", " "), "empty"), (("city", "x" * 101), "100")],
)
def test_add_device_says_what_is_wrong_and_stores_nothing(area_set, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        run("add_device", *arguments)
    assert not Device.objects.exists()
