"""The relay in one process, against a fake provider."""

import hashlib
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import httpx
import pytest

from areas.common import throttling
from areas.common.errors import Refusal
from protocol.client.errors import DeviceError, Unavailable
from protocol.client.http import new_client
from protocol.core import provider
from protocol.core.answering import EncryptedFilter, question_for
from protocol.core.cells import pack
from protocol.core.grid import Grid
from protocol.core.relaying import Query, bond_of
from protocol.core.suites import SEALED_CURVE, SUITES
from protocol.core.wire import Report, new_report_id
from sbfweb.relay import intake, store
from sbfweb.relay.forwarding import forward
from sbfweb.relay.provider import Provider
from sbfweb.relay.provider_sync import Downloader, sync
from sbfweb.relay.web import Application

LINK, PASS, HERE, DEPOT = "https://provider.test/relay#code", "sbfp_van", (48.85, 2.35), 7


@cache
def built(version, suite=SEALED_CURVE):
    row, column = Grid(10_000).cell(*HERE)
    return provider.build(suite, Grid(10_000), {DEPOT: pack([row], [column])}, version)


def query(made=None, **changes):
    made = made or built(2)
    question = replace_in(question_for(made.reader.header, made.salt, *HERE), changes)
    time, bond = datetime(2026, 5, 4, tzinfo=UTC), bond_of(made.reader.header, sha256(made.data))
    return Query(new_report_id(), made.reader.header.version, time, question, bond).to_json()


def replace_in(value, changes):
    return value._replace(**changes) if isinstance(value, tuple) else replace(value, **changes)


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def error(status, headers=None, **fields):
    return httpx.Response(status, headers=headers, json={"error": {"message": "No.", **fields}})


class World:
    """The provider, and a relay that syncs when a request asks it to."""

    def __init__(self, folder):
        self.filters, self.passes = {2: built(2).data}, [PASS]
        self.reports, self.routes, self.instead, self.computed = [], [], {}, 0
        self.device, self.batches = 12, []
        self.store = store.Store(folder)
        self.store.create()
        self.provider = Provider(self.store, new_client(httpx.MockTransport(self.handle)))
        self.provider.join(LINK)
        self.store.ask_for_sync = self.sync_when_asked
        self.catch_up()
        transport = httpx.WSGITransport(Application(self.store))
        self.client = httpx.Client(transport=transport, base_url="http://relay.test")

    def sync_when_asked(self):
        number = store.Store.ask_for_sync(self.store)
        with suppress(DeviceError):
            sync(self.store, self.provider)
        return number

    def catch_up(self):
        self.sync_when_asked()
        Downloader(self.store, self.provider).run()

    def forward(self):
        forward(self.store, self.provider)

    def send(self, *queries, key=PASS, body=None):
        body = body or json.dumps({"queries": queries})
        headers = {"Authorization": f"Bearer {key}"}
        return self.client.post("/api/v1/queries", content=body, headers=headers)

    def handle(self, request):
        route = request.url.path.removeprefix("/api/v1/relay/")
        self.routes.append(route)
        if route in self.instead:
            return self.instead.pop(route)
        if route == "join":
            return httpx.Response(201, json={"name": "R", "url": "http://r.test", "token": "t"})
        if route == "reports":
            self.batches.append(json.loads(request.content))
            self.reports += self.batches[-1]["reports"]
            return httpx.Response(202)
        if route != "state":
            return httpx.Response(200, content=self.filters[int(route.split("/")[-1])])
        devices = [
            {"id": self.device, "set": 3, "pass_sha256": sha256(p.encode())} for p in self.passes
        ]
        filters = [
            {"set": 3, "version": version, "current": version == max(self.filters)}
            | {"bytes": len(data), "sha256": sha256(data)}
            for version, data in self.filters.items()
        ]
        return httpx.Response(200, json={"devices": devices, "filters": filters})


@pytest.fixture
def world(tmp_path, monkeypatch):
    world, answer = World(tmp_path / "relay"), EncryptedFilter.answer

    def counted(*arguments):
        world.computed += 1
        return answer(*arguments)

    monkeypatch.setattr(EncryptedFilter, "answer", counted)
    return world


def outcome(response):
    return response.status_code, response.json().get("error", {}).get("code")


@pytest.mark.parametrize(
    "suite", [s for s in SUITES.values() if not s.is_tiled], ids=lambda s: s.name
)
def test_query_reaches_the_provider_once_as_a_report_from_its_area(world, suite):
    made = built(3, suite)
    world.filters[3] = made.data
    world.catch_up()
    sent = query(made)
    assert [world.send(sent).status_code for _ in range(2)] == [202, 202]
    world.forward()
    world.forward()
    (report,) = world.reports
    assert (report["device"], report["id"], world.computed) == (12, sent["id"], 1)
    assert made.reader.read(Report.from_json(report)) == DEPOT


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        (lambda: query(slots=(0, 1, 2**24 - 1)), "bad_report"),
        (lambda: query(slots=(0,)), "bad_report"),
        (lambda: query() | {"bond": query(built(1))["bond"]}, "bad_report"),
        (lambda: query() | {"bond": None}, "bad_report"),
        (lambda: query(tag=b""), "bad_report"),
        (lambda: "text", "bad_report"),
        (lambda: query() | {"filter": 99}, "filter_unknown"),
        (lambda: query() | {"filter": 1}, "filter_expired"),
    ],
)
def test_bad_query_is_refused_by_index_before_any_arithmetic(world, bad, code):
    response = world.send(query(), bad())
    assert outcome(response) == (400, code)
    assert [entry["index"] for entry in response.json()["error"]["refused"]] == [1]
    assert (world.computed, world.store.queued()) == (0, 0)


def test_many_wrong_passes_are_told_to_wait_and_a_right_one_is_not(world, monkeypatch):
    monkeypatch.setitem(throttling.RATES, "wrong credentials", throttling.Rate(2, 0.001))

    def post(secret):
        headers = {"Authorization": f"Bearer {secret}"}
        return world.client.post("/api/v1/queries", json=query(), headers=headers).status_code

    assert [post(secret) for secret in ("a", "b", "c", PASS)] == [401, 401, 429, 202]


def test_malformed_and_large_bodies_are_refused(world):
    assert outcome(world.send(body="[" * 9000)) == (400, "bad_report")
    assert world.send(body=" " * 16_385).status_code == 413
    assert world.send(*[query()] * 21).status_code == 413


def test_wrong_pass_and_revoked_device_get_no_work_done(world):
    assert outcome(world.send(key="sbfp_wrong", body="{")) == (401, "bad_pass")
    assert outcome(world.send(query(), key="other")) == (401, "bad_pass")
    world.passes = []
    world.catch_up()
    assert (outcome(world.send(query())), world.computed) == ((401, "bad_pass"), 0)


def test_new_pass_and_new_filter_are_never_refused(world):
    world.passes, world.filters[3] = ["sbfp_new"], built(3).data
    early = world.send(query(built(3)), key="sbfp_new")
    assert (early.status_code, early.headers["Retry-After"]) == (503, "1")
    world.catch_up()
    assert world.send(query(built(2)), query(built(3)), key="sbfp_new").status_code == 202
    world.forward()
    assert [built(r["filter"]).reader.read(Report.from_json(r)) for r in world.reports] == [7, 7]


def test_flood_is_refused_after_300_reports(world, monkeypatch):
    now = time.time()
    monkeypatch.setattr(store.time, "time", lambda: now)
    batch = [query()] * 20
    assert [world.send(*batch).status_code for _ in range(16)] == [202] * 15 + [429]
    now += int(world.send(query()).headers["Retry-After"])
    assert world.send(query()).status_code == 202


def test_full_queue_refuses_before_any_arithmetic(world, monkeypatch):
    monkeypatch.setattr(intake, "MOST_QUEUED", 1)
    assert (outcome(world.send(query(), query())), world.computed) == ((503, "queue_full"), 0)


def test_provider_that_asks_for_quiet_loses_no_report(world):
    world.instead["state"] = error(503, {"Retry-After": "60"})
    assert world.send(query(), key="sbfp_new").status_code == 503
    assert world.send(query()).status_code == 202
    with pytest.raises(Unavailable):
        world.forward()
    assert "reports" not in world.routes
    assert store.Store(world.store.folder).queued() == 1


def test_only_reports_refused_by_index_are_dropped(world):
    sent = [query(), query(), query()]
    world.send(*sent)
    for answer in (httpx.Response(200), error(400), error(500)):
        world.instead["reports"] = answer
        with pytest.raises(Unavailable):
            world.forward()
    world.instead["reports"] = error(400, refused=[{"index": 1, "code": "filter_expired"}])
    world.forward()
    assert [report["id"] for report in world.reports] == [sent[0]["id"], sent[2]["id"]]


@pytest.mark.parametrize("fault", ["digest", "version"])
def test_wrong_filter_is_never_used_and_expired_one_is_removed(world, fault):
    world.filters = {3: built(3 if fault == "digest" else 2).data}
    if fault == "digest":
        world.instead["sets/3/filters/3"] = httpx.Response(200, content=built(2).data)
    world.catch_up()
    assert world.send(query(built(3))).status_code == 503
    assert list(world.store.filter_folder.iterdir()) == []


def test_revoked_relay_says_so_and_may_join_again(world):
    world.provider.join(LINK)
    with pytest.raises(Refusal, match="already joined"):
        world.provider.join(LINK + "2")
    assert world.routes.count("join") == 1
    world.instead["state"] = error(401)
    world.catch_up()
    assert outcome(world.send(query())) == (401, "relay_revoked")
    assert world.client.get("/healthz").status_code == 503
    world.provider.join(LINK + "2")
    assert world.client.get("/healthz").status_code == 200


def test_no_query_or_pass_is_stored_or_logged(world, monkeypatch, caplog):
    sent = query()
    world.send(sent)
    monkeypatch.setattr(EncryptedFilter, "answer", lambda *_: int(sent["tag"]))
    assert world.send(query()).status_code == 503
    assert "ValueError" in caplog.text
    files = [path for path in world.store.folder.rglob("*") if path.is_file()]
    kept = caplog.text.encode() + b"".join(path.read_bytes() for path in files)
    assert sent["id"].encode() in kept
    assert not any(text.encode() in kept for text in (sent["slots"], sent["tag"], PASS))
    assert {path.stat().st_mode & 0o777 for path in files} == {0o600}


def test_phone_page_may_call_from_the_providers_origin(world):
    headers = world.client.options("/api/v1/queries").headers
    assert headers["Access-Control-Allow-Origin"] == "https://provider.test"
    assert "Authorization" in headers["Access-Control-Allow-Headers"]
    assert world.send(query()).headers["Access-Control-Expose-Headers"] == "Retry-After"


def test_command_leaves_the_providers_folder_alone(tmp_path):
    variables = os.environ | {"SBFWEB_DATA_DIR": str(tmp_path / "provider")}
    command = [sys.executable, "-m", "sbfweb", "relay", "--data-dir", str(tmp_path / "relay")]
    result = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert "give it with --join" in result.stderr
    assert list(tmp_path.iterdir()) == []
