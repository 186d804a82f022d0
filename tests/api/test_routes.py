import json
from datetime import UTC, datetime, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from areas.catalog.models import AreaSet
from areas.imports import import_jobs
from tests.world import problem, publish

SETS, CHANGES = "/api/v1/sets", "/api/v1/changes"
NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)
ODD = [None, "", "a\0", "\ud800", "nan", "inf", -1, 10**400, 1e308, [], [[]], {"a": 1}, True]


def add_history(area_set, name, area, minute):
    time = NOON + timedelta(minutes=minute)
    who = {"device": area_set.devices.create(name=name), "area": area_set.areas.get(name=area)}
    area_set.outcomes.create(**who, report_id="a", observed_at=time, received_at=time)
    area_set.outcomes.create(
        device=who["device"], report_id="b", observed_at=time, received_at=time
    )
    area_set.events.create(**who, type="enter", time=time, entered_at=time)
    times = dict.fromkeys(("entered_at", "confirmed_at", "last_seen_at", "received_at"), time)
    area_set.visits.create(**who, **times, seconds=0)
    return who["device"]


def upload(api, city, **options):
    file = SimpleUploadedFile("stops.csv", b"name,lat,lon\nStop,50.87,4.38\n")
    return api.post(f"{city}/imports", {"file": file, **options}, format="multipart")


def finished(api, city, answer):
    assert answer.status_code == 202, answer.json()
    import_jobs.run(answer.json()["id"])
    return api.get(f"{city}/imports/{answer.json()['id']}").json()


def test_a_set_is_created_changed_and_deleted(api):
    made = api.post(SETS, {"name": "a", "exit_delay": 5}).json()
    url = f"{SETS}/{made['id']}"
    assert (made["exit_delay"], made["retention_days"]) == (5, 90)
    assert "exists" in api.post(SETS, {"name": "a"}).json()["error"]["message"]
    assert api.patch(url, {**made, "time_zone": "Asia/Tokyo"}).status_code == 200
    assert api.rows(SETS, name="a") == [{**made, "time_zone": "Asia/Tokyo"}]
    assert api.delete(url).status_code == 204
    assert [row["action"] for row in api.rows(CHANGES, kind="set")] == [
        *("created", "changed", "deleted")
    ]


def test_a_change_that_needs_consent_says_so(api, city, van):
    assert api.patch(city, {"exit_delay": 1}).json()["devices_awaiting_consent"] == 0
    dry = upload(api, city, cell_size=0.0005, dry_run=True)
    assert dry.json()["devices_awaiting_consent"] == 1
    assert api.rows(f"{city}/devices", awaiting_consent="true") == []
    assert api.patch(city, {"cell_size": 0.0005}).json()["devices_awaiting_consent"] == 1
    assert api.rows(f"{city}/devices", awaiting_consent="true")[0]["name"] == "van"


def test_a_dry_run_saves_nothing_until_confirmed_and_the_key_is_credited(api, city, area_set):
    dry = finished(api, city, upload(api, city, radius=80, dry_run=True))
    assert (dry["state"], dry["result"]["added"], area_set.areas.count()) == ("done", 1, 2)
    assert finished(api, city, api.post(f"{city}/imports/{dry['id']}/confirm"))["state"] == "done"
    assert api.rows(CHANGES, kind="file")[0]["actor"] == "key robot"
    exported = api.get(f"{city}/export?format=csv", HTTP_ACCEPT="text/csv")
    assert b"Stop" in exported.getvalue()


def test_a_requested_build_is_followed_to_its_filter(api, city, area_set):
    build = api.post(f"{city}/builds").json()
    assert (build["state"], api.get(f"{city}/status").json()["state"]) == ("queued", "building")
    publish(area_set)
    assert api.get(f"{city}/builds/{build['id']}").json()["version"] == 1
    assert api.get(f"{city}/status").json()["cells"] == 2


def test_a_device_is_invited_renamed_and_revoked(api, city, client):
    made = api.post(f"{city}/devices", {"name": "Van"}).json()
    url = f"{city}/devices/{made['id']}"
    links = made["link"], api.post(f"{url}/link").json()["link"]
    codes = [{"code": link.partition("#")[2]} for link in links]
    answers = [client.post("/api/v1/enrol", code, "application/json") for code in codes]
    assert [answer.status_code for answer in answers] == [400, 201]
    assert api.patch(url, {"name": "Bus"}).json()["state"] == "enrolled"
    assert api.post(f"{url}/revoke").json()["state"] == "revoked"
    actions = [row["action"] for row in api.rows(CHANGES, kind="device")]
    assert actions == ["added", "made a link for", "enrolled", "renamed", "revoked"]


def test_one_devices_data_is_exported_erased_and_deleted_only_through_its_set(api, city, area_set):
    a, b = add_history(area_set, "a", "Zoo", 0), add_history(area_set, "b", "Park", 1)
    other = AreaSet.objects.create(name="other")
    assert api.delete(f"{SETS}/{other.pk}/devices/{a.pk}").status_code == 404
    assert b",a,Zoo,hit" in api.get(f"{city}/devices/{a.pk}/history").getvalue()
    api.delete(f"{city}/devices/{a.pk}/history")
    assert [row["device"]["name"] for row in api.rows(f"{city}/hits")] == ["b"]
    api.delete(f"{city}/devices/{b.pk}")
    assert [row["name"] for row in api.rows(f"{city}/devices")] == ["a"]


@pytest.mark.parametrize("route", ["hits", "events", "visits"])
def test_history_is_filtered_and_paged(api, city, area_set, route):
    def names(**query):
        return "".join(row["device"]["name"] for row in api.rows(f"{city}/{route}", **query))

    areas = {"a": "Zoo", "b": "Park", "c": "Zoo"}
    devices = [add_history(area_set, name, areas[name], i) for i, name in enumerate(areas)]
    zoo = area_set.areas.get(name="Zoo")
    zoo.delete()
    assert names() == "abc"
    assert names(since="2026-03-01T13:01+01:00", until="2026-03-01T12:02Z") == "b"
    assert (names(area=zoo.pk), names(device=devices[2].pk)) == ("ac", "c")
    first = api.get(f"{city}/{route}", {"limit": 1, "area": zoo.pk}).json()
    last = api.get(first["next"]).json()
    assert (last["results"][0]["area"]["name"], last["next"]) == ("Zoo", None)


def test_queries_do_not_grow_with_rows(api, city, area_set):
    def counts(rows):
        for i in rows:
            add_history(area_set, f"d{i}", "Zoo", i)
            area_set.builds.create(state="failed", due_at=NOON)
            api.post(SETS, {"name": f"s{i}"})
            upload(api, city)
        routes = ("hits", "events", "visits", "devices", "builds", "imports")
        for url in (SETS, CHANGES, *(f"{city}/{route}" for route in routes)):
            with CaptureQueriesContext(connection) as queries:
                assert len(api.rows(url)) >= len(rows)
            yield len(queries)

    assert list(counts(range(1))) == list(counts(range(1, 6)))


def test_odd_bodies_are_refused_or_taken_and_never_break(api, city):
    def send(method, url, body):
        return api.generic(method, url, json.dumps(body), "application/json")

    for method, url in (("POST", SETS), ("PATCH", city), ("POST", f"{city}/devices")):
        for body in (*ODD, {"name": "a", "nmae": "a"}, {"\ud800": 1}):
            assert problem(send(method, url, body)) == (400, "invalid")
    for value in ODD:
        assert send("POST", f"{city}/devices", {"name": value}).status_code in (201, 400)
        for name in api.get(city).json():
            assert send("PATCH", city, {name: value}).status_code in (200, 400), name


@pytest.mark.parametrize(
    "query",
    [
        *("area=" + "9" * 30, "device=%00", "since=soon", "until=0001-01-01T00:00%2B10:00"),
        *("limit=0", "limit=1001", "devcie=1", "area=1&area=2", "cursor=%00"),
    ],
)
def test_a_wrong_filter_is_refused(api, city, query):
    assert problem(api.get(f"{city}/hits?{query}")) == (400, "invalid")


@pytest.mark.parametrize(
    "options", [{"radius": "nan"}, {"cell_size": "1e308"}, {"crs": "\0"}, {"dryrun": "true"}]
)
def test_a_wrong_import_option_is_named(api, city, options):
    assert upload(api, city, **options).json()["error"]["fields"].keys() == options.keys()
