"""One run of a provider, a relay and devices as real processes. Tests examine what it left."""

import base64
import csv
import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import pytest
from django.urls import URLResolver, get_resolver
from nacl.signing import SigningKey

from protocol.client.store import Store
from tests.e2e.relay import Proxy, Relay
from tests.e2e.service import Service, wait_for
from tests.world import around

pytestmark = pytest.mark.slow

SUITES = ["sealed-curve", "sealed-paillier", "classic-paillier"]
CURVE = SUITES[0]
PLACES = {"Zoo": (50.8505, 4.3505), "Park": (50.8605, 4.3605), None: (50.9005, 4.4005)}
TRACK = [None, "Zoo", "Zoo", "Park", "Park", None, None, None, None]
EVENTS = [(1, "Zoo", "enter"), (3, "Park", "enter"), (3, "Zoo", "exit"), (5, "Park", "exit")]
LEG = ["Zoo", None, "Park"]
START = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=2)
STEP = timedelta(seconds=30)
OPEN_TO_ALL = {"/healthz", "/api/v1/docs", "/api/v1/openapi.json", "/login", "/setup", "/enrol"}
OPEN_TO_ALL |= {"/enrol/service-worker.js"}
OPEN_TO_ALL |= {"/relay", "/witness", "/sensor", "/places/1"}
OPEN_TO_ALL |= {"/help/", "/help/1"}
NEEDS_NO_CREDENTIAL = "/api/v1/places"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    provider = Service(tmp_path_factory.mktemp("provider"))
    relay = Relay(tmp_path_factory.mktemp("other-organisation") / "relay")
    with ExitStack() as stack:
        stack.enter_context(provider)
        front, back = (stack.enter_context(Proxy(side.url)) for side in (relay, provider))
        run = SimpleNamespace(provider=provider, relay=relay, front=front, back=back, stored=[])
        run.code = provider.sbfweb("add_relay", "Relay Co", front.url).partition("#")[2]
        stack.callback(lambda: relay.process and relay.__exit__())
        relay.start("--join", f"{back.url}/relay#{run.code}")
        for suite in SUITES:
            import_areas(run, suite, PLACES, "--suite", suite)
        with ThreadPoolExecutor(3) as pool:
            run.exports = dict(zip(SUITES, pool.map(walk_twice, 3 * [run], SUITES), strict=True))
        disrupt(run)
        run.salts = [salt for (salt,) in run.provider.query("SELECT salt FROM filters_filter")]
        run.stored += relay.files()
        yield run


def import_areas(run, name, places, *options):
    run.provider.import_areas(name, {a: around(at) for a, at in places.items() if a}, *options)


def answers(run, name):
    """Each answer's report id and area, in the order observed."""
    return run.provider.query(
        "SELECT report_id, area.name FROM presence_answer"
        " JOIN devices_device device ON device.id = device_id"
        " LEFT JOIN catalog_area area ON area.id = area_id"
        " WHERE device.name = ? ORDER BY observed_at",
        name,
    )


def device(run, name, *arguments):
    return run.provider.device("--dir", run.provider.folder / name, *arguments)


def enrol(run, area_set, name, *options):
    device(run, name, "enrol", run.provider.sbfweb("add_device", area_set, name, *options))


def replay(run, name, track, first=0):
    file = run.provider.folder / f"{name}.csv"
    times = [(START + STEP * (first + n)).isoformat() for n in range(len(track))]
    rows = ["{},{},{}".format(time, *PLACES[at]) for time, at in zip(times, track, strict=True)]
    file.write_text("\n".join(["time,lat,lon", *rows]))
    device(run, name, "replay", file)
    return Store(run.provider.folder / name).queued()


def walk_twice(run, suite):
    for name, options in ((f"direct-{suite}", ()), (f"relayed-{suite}", ("--relay", "Relay Co"))):
        enrol(run, suite, name, *options)
        assert replay(run, name, TRACK) == 0
        wait_for(lambda name=name: len(answers(run, name)) >= len(TRACK), f"{name}'s answers")
    events = "SELECT count(*) FROM presence_event JOIN catalog_areaset s ON s.id = area_set_id"
    wait_for(
        lambda: run.provider.query(f"{events} WHERE s.name = ?", suite)[0][0] >= 2 * len(EVENTS)
    )
    exports = (run.provider.sbfweb(f"export_{kind}", suite) for kind in ("hits", "events"))
    return [list(csv.DictReader(text.splitlines())) for text in exports]


def disrupt(run):
    """The relayed device goes on for four more legs, each through another mishap."""
    provider, relay, name = run.provider, run.relay, f"relayed-{CURVE}"
    run.left_on_device = []

    def walk():
        first = len(TRACK) + len(LEG) * len(run.left_on_device)
        run.left_on_device.append(replay(run, name, LEG, first))
        run.stored += relay.files()

    provider.stop()
    walk()
    relay.kill()
    relay.start()
    walk()

    # The provider stores the queue, and the relay dies before it hears so.
    run.back.loses = kills(relay, run.back)
    provider.start(port=httpx.URL(provider.url).port)
    wait_for(lambda: run.back.loses is None, "the relay to forward its queue")
    relay.start()

    # The relay stores a leg, and dies before the device hears so.
    run.front.loses = kills(relay, run.front)
    walk()

    # The zoo moves to where the device was outside, while that leg still waits on the device.
    import_areas(run, CURVE, {**PLACES, "Zoo": PLACES[None]})
    published = "SELECT id FROM filters_filter WHERE published_at IS NOT NULL"
    wait_for(lambda: len(run.provider.query(published)) > len(SUITES), "the new filter")
    relay.start()
    walk()
    wait_for(lambda: len(answers(run, name)) >= len(TRACK) + 4 * len(LEG), "the last answers")


def kills(relay, proxy):
    def at_the_first_202(exchange):
        if exchange.response.status_code != 202:
            return False
        relay.kill()
        proxy.loses = None
        return True

    return at_the_first_202


def accepted(proxy, kind):
    bodies = [json.loads(r.content) for r, answer in proxy.exchanges if answer.status_code == 202]
    return [item for body in bodies for item in body.get(kind, [body])]


def flat(message):
    return str(message.headers.raw).encode() + message.content


def spellings(secret):
    """Raw, printed, in hex, as a number, and in base64 at each offset within a longer text."""
    texts = [repr(secret)[2:-1], secret.hex(), secret.hex().upper(), str(int.from_bytes(secret))]
    forms = [secret, *(text.encode() for text in texts)]
    for encode in (base64.b64encode, base64.urlsafe_b64encode):
        forms += [encode(secret[start:][: (len(secret) - start) // 3 * 3]) for start in range(3)]
    return forms


def found(secrets, haystacks):
    whole = b"\n".join(haystacks)
    return [secret for secret in secrets if any(form in whole for form in spellings(secret))]


def tokens(run):
    names = [f"{mode}-{suite}" for mode in ("direct", "relayed") for suite in SUITES]
    return [Store(run.provider.folder / name).get("enrolment")["token"] for name in names]


def routes(resolver, prefix="/"):
    """Every path of the provider, with 1 for each parameter."""
    for entry in resolver.url_patterns:
        path = prefix + re.sub(r"<[^>]+>", "1", str(entry.pattern)).strip("^$").removesuffix("/?")
        yield from routes(entry, path) if isinstance(entry, URLResolver) else [path]


def try_everywhere(run, secret, methods=("GET", "POST", "PUT", "PATCH", "DELETE")):
    """As a bearer token, a session and a link's code at once."""
    headers = {"Authorization": f"Bearer {secret}", "Cookie": f"sessionid={secret}"}
    key = base64.b64encode(SigningKey.generate().verify_key.encode()).decode()
    body = {"code": secret, "url": run.front.url, "key": key, "sealing_key": key}
    with httpx.Client(base_url=run.provider.url, headers=headers, trust_env=False) as client:
        return {
            (method, path): client.request(method, path, json=None if method == "GET" else body)
            for path in routes(get_resolver("sbfweb.urls"))
            for method in (methods if path.startswith("/api/") else methods[:2])
        }


@pytest.mark.parametrize("suite", SUITES)
@pytest.mark.parametrize("mode", ["direct", "relayed"])
def test_a_track_gives_the_same_hits_and_events_with_and_without_the_relay(run, suite, mode):
    def steps(rows, *columns):
        mine = [row for row in rows if row["device"] == f"{mode}-{suite}"]
        return sorted(
            ((datetime.fromisoformat(row["time"]) - START) / STEP, *map(row.get, columns))
            for row in mine
        )

    hits, events = run.exports[suite]
    assert steps(hits, "area") == [(n, area) for n, area in enumerate(TRACK) if area]
    assert steps(events, "area", "type") == EVENTS


def test_the_relay_accepts_reports_while_the_provider_is_down_even_after_a_kill(run):
    assert run.left_on_device == [0, 0, len(LEG), 0]


def test_nothing_accepted_is_lost_or_doubled(run):
    taken = [item["id"] for item in accepted(run.front, "queries")]
    forwarded = [item["id"] for item in accepted(run.back, "reports")]
    stored = [id for suite in SUITES for id, _ in answers(run, f"relayed-{suite}")]
    assert len(stored) == 3 * len(TRACK) + 4 * len(LEG)
    assert sorted(stored) == sorted(set(taken)) == sorted(set(forwarded))
    assert min(len(taken), len(forwarded)) > len(stored), "Both hops had to send something twice."


def test_each_report_is_computed_against_the_filter_that_it_was_made_for(run):
    areas = [area for _, area in answers(run, f"relayed-{CURVE}")]
    assert areas == [*TRACK, *LEG, *LEG, *LEG, None, "Zoo", "Park"]


def test_the_search_for_secrets_finds_them():
    secret = bytes(range(200, 232))
    leaks = [base64.b64encode(b"x" * n + secret + b"y") for n in range(3)]
    for leak in (*leaks, secret, secret.hex().encode(), f"salt={secret}".encode()):
        assert found([secret], [b"other", leak]) == [secret]


def test_no_salt_or_device_token_is_in_what_the_relay_receives_stores_or_logs(run):
    received = [str(request.url).encode() + flat(request) for request in run.front.requests]
    received += [flat(response) for _, response in run.back.exchanges]
    assert sum(answer.content.startswith(b"SBFW") for _, answer in run.back.exchanges) >= 4
    assert [len(salt) for salt in run.salts] == 4 * [32]
    assert found([*run.salts, *map(str.encode, tokens(run))], received + run.stored) == []


def test_no_slot_or_tag_is_in_what_the_relay_stores_logs_or_forwards(run):
    queries, kept = accepted(run.front, "queries"), run.stored + list(map(flat, run.back.requests))
    slots = {base64.b64decode(item["slots"]) for item in queries}
    tags = {base64.b64decode(item["tag"]) for item in queries if "tag" in item}
    # A sealed filter this small has only 12³ choices of slots, so two places may share theirs.
    questions = {(item["slots"], item.get("tag")) for item in queries}
    assert (len(questions), len(tags)) == (4 * len(PLACES), 3 * len(PLACES))
    assert found([item["id"].encode() for item in queries], run.stored), "No queue was searched."
    assert found(slots | tags, kept) == []
    whole = b"\n".join(kept)
    for packed in slots:
        each = (int.from_bytes(packed[at : at + 3]) for at in range(0, len(packed), 3))
        numbers = b", ?".join(b"%d" % slot for slot in each)
        assert not re.search(numbers, whole)


def test_the_relay_logs_no_credential_and_no_traceback(run):
    assert not re.search(rf"sbf[a-z]_[\w-]{{20}}|{re.escape(run.code)}|Traceback", run.relay.log)


def test_trying_every_route_with_a_device_token_does_find_the_salt(run):
    tried = try_everywhere(run, tokens(run)[0], ["GET"])
    assert len(tried) > 60
    assert len(found(run.salts, map(flat, tried.values()))) == 1


@pytest.mark.parametrize("credential", ["token", "pass", "code"])
def test_no_credential_that_the_relay_sees_opens_more_than_its_own_routes(run, credential):
    side = run.back if credential == "token" else run.front
    bearer = side.requests[-1].headers["Authorization"].removeprefix("Bearer ")
    tried = try_everywhere(run, run.code if credential == "code" else bearer)
    assert found(run.salts, map(flat, tried.values())) == []
    let_in = {
        (method, path): answer.status_code
        for (method, path), answer in tried.items()
        if not (method == "GET" and path in OPEN_TO_ALL) and not is_refusal(answer)
        if path != NEEDS_NO_CREDENTIAL
    }
    own = {
        ("GET", "/api/v1/relay/state"): 200,
        ("GET", "/api/v1/relay/sets/1/filters/1"): 200,
        ("POST", "/api/v1/relay/reports"): 400,
    }
    assert let_in == (own if credential == "token" else {})


def is_refusal(answer):
    if answer.status_code == 400:
        return answer.json()["error"]["code"] == "bad_link"
    if answer.status_code == 429:
        return "wrong credentials" in answer.text
    if answer.is_redirect:
        return answer.headers["Location"].startswith("/login")
    # 404 proves nothing where the credential was taken and only the row is missing.
    no_route = answer.status_code == 404 and answer.url.path == "/api/"
    return no_route or answer.status_code in (401, 403, 405)
