import logging
import time
from datetime import timedelta

import pytest
from django.conf import settings as unchanged_settings
from django.utils import timezone

from areas.accounts.models import User
from areas.geocoding import searching
from areas.geocoding.models import Turn
from benchmarks.service import environment_for
from tests.e2e.service import Service
from tests.geocoding.nominatim import DEPOT, nominatim


@pytest.fixture
def service(settings):
    searching.remembered.clear()
    with nominatim() as mock:
        settings.GEOCODER_URL = mock.url + "?key=k3y"
        yield mock


@pytest.fixture
def search(client, db):
    client.force_login(User.objects.create_user("editor", "a long test phrase", "editor"))
    return lambda query: client.post("/addresses", {"query": query}, "application/json")


def seconds_taken():
    return (Turn.objects.get().taken_until - timezone.now()).total_seconds()


def test_nothing_that_tests_or_benchmarks_start_knows_the_public_service(tmp_path, search):
    assert unchanged_settings.GEOCODER_URL == ""
    assert Service(tmp_path).environment["SBFWEB_GEOCODER_URL"] == ""
    assert environment_for(tmp_path)["SBFWEB_GEOCODER_URL"] == ""
    assert "does not search for addresses" in search("Ghent").json()["error"]["message"]


def test_an_address_is_found_by_a_request_that_says_who_asks(service, search, settings):
    settings.PUBLIC_URL = "https://geo.example.org"
    [place] = search("Dépôt 12 & limit=99").json()["places"]
    assert (place["name"], place["position"]) == ("12, Rue du Dépôt", [4.3525, 50.8467])
    assert place["bounds"] == [[50.8466, 4.3524], [50.8468, 4.3526]]
    assert service.asked == [
        {"key": "k3y", "q": "Dépôt 12 & limit=99", "format": "json", "limit": "5"}
    ]
    assert service.headers["User-Agent"] == "sbfweb (geofence editor; https://geo.example.org)"
    assert set(service.headers) == {"Host", "Connection", "User-Agent", "Accept"}


@pytest.mark.parametrize("reply", [[DEPOT], []])
def test_the_same_words_are_not_sent_twice(service, search, reply):
    service.reply = reply
    assert search("Rue du Dépôt").json() == search(" rue  du dépôt").json()
    assert len(service.asked) == 1


def test_a_second_search_must_wait_a_second(service, search):
    search("Ghent")
    while (response := search("Bruges")).status_code == 429:
        time.sleep(0.05)
    assert response.status_code == 200
    assert 1 <= service.times[1] - service.times[0] < 30


@pytest.mark.parametrize("status", [403, 429])
def test_a_service_that_turns_us_away_is_left_alone(service, search, status):
    service.status = status
    assert "turns this server away" in search("Ghent").json()["error"]["message"]
    assert seconds_taken() > 50


def test_a_clock_that_is_put_back_does_not_stop_the_search(service, search):
    Turn.objects.create(pk=1, taken_until=timezone.now() + timedelta(days=1))
    assert search("Ghent").status_code == 200


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"drips": True}, "did not answer within"),
        ({"status": 500}, "status 500"),
        ({"status": 302}, "status 302"),
        ({"reply": b"<html>"}, "list of places"),
        ({"reply": b"\xff\xfe\xfd"}, "list of places"),
        ({"reply": b"[" * 100_000}, "list of places"),
        ({"reply": {"error": "Secret Street"}}, "list of places"),
        ({"reply": [DEPOT | {"lat": "NaN"}]}, "list of places"),
        ({"reply": [DEPOT] * 2000}, "too long"),
    ],
)
def test_a_bad_reply_gets_a_message_and_no_log_has_the_words(
    service, search, monkeypatch, caplog, fault, message
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(searching, "MOST_SECONDS", 0.3 if "drips" in fault else 5)
    vars(service).update(fault)
    response = search("Secret Street")
    assert (response.status_code, len(service.asked)) == (503, 1)
    assert message in response.json()["error"]["message"]
    assert not any(word in caplog.text + response.text for word in ("Secret", "k3y"))
    assert seconds_taken() <= 1


def test_what_cannot_be_read_is_left_out_and_the_rest_is_cut_to_size(service, search):
    odd = DEPOT | {"name": "A\0\ud800\nB", "display_name": "x" * 999, "boundingbox": [1]}
    unreadable = [None, 3, "text", [], DEPOT | {"lon": 181}, DEPOT | {"display_name": {}}]
    service.reply = [*unreadable, *[odd] * 9]
    places = search("Ghent").json()["places"]
    assert [(p["name"], len(p["address"]), p["bounds"]) for p in places] == [("A B", 200, None)] * 5


@pytest.mark.parametrize("query", ["", " ", "x" * 201, None, ["Ghent"], "a\0", "\ud800"])
def test_a_bad_query_is_not_sent(service, search, query):
    assert (search(query).status_code, service.asked) == (400, [])
