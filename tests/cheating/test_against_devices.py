"""A provider that holds real statements tries to make a device answer something else."""

import json
import os
import subprocess
import sys
import threading
import time
from base64 import b64decode
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from nacl.signing import SigningKey

from protocol.client import Device, clock
from protocol.client.live import reporting
from protocol.client.live.latest_fix import Latest
from protocol.client.live.owner_messages import Notes
from protocol.core.provider import build
from protocol.core.statements import Statement
from protocol.core.suites import SEALED_CURVE
from protocol.formats.fixes import SourceFix
from sbfweb.witness.store import Store
from tests.cheating.lists import DEPOT, FAIR, GRID, HOME, MOVED, SPY, SPYING, hide_home
from tests.cheating.provider import Filter, Provider, b64, digest
from tests.js.test_javascript import node
from tests.protocol.filters import packed

pytestmark = pytest.mark.slow
HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def held(provider, witness, approve):
    """What the witness has signed. The vans have had two lists, and were then given to pallets."""
    vans, other, slow = (provider.new_set() for _ in range(3))

    def signed(set_id, tiles, *versions, **request):
        name = approve(set_id, tiles, **request)
        return [provider.signed(set_id, name, Filter.seeded(tiles, n)) for n in versions]

    [earlier_list] = signed(vans, MOVED, 1)
    older, current, newer = signed(vans, FAIR, 2, 3, 4)
    [for_pallets] = signed(vans, SPYING, 5, audience="Pallets")
    [of_other_set] = signed(other, SPYING, 9)
    [every_three_seconds] = signed(slow, FAIR, 1, least_interval=3)
    key = Store(witness.data).signing_key
    return SimpleNamespace(**locals())


def restated(held, built, key=None, **changes):
    """With the statement that this key would give, by default the witness's own."""
    said = Statement.verified(b64decode(held.current.statement), bytes(held.key.verify_key))
    digests = {"sha256": built.data, "salt_sha256": built.salt}
    changes |= {name: bytes.fromhex(digest(data)) for name, data in digests.items()}
    signed = replace(said, version=built.version, **changes).sign(key or held.key)
    return replace(built, statement=b64(signed))


@pytest.fixture(scope="module", params=["python", "javascript"])
def device(request, tmp_path_factory):
    command = [sys.executable, "-P", HERE / "device.py"]
    if request.param == "javascript":
        node("--version")
        command = ["node", HERE / "device.js"]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    options |= {"env": os.environ | {"PYTHONPATH": str(HERE.parents[1])}}
    with subprocess.Popen(command, cwd=tmp_path_factory.mktemp("devices"), **options) as process:

        def call(*line):
            print(json.dumps(line), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield call


@pytest.fixture
def enrol(provider, witness, device):
    def enrolled(built, pinned=True):
        target = provider.invite(built)
        link = f"{provider.url}/enrol#{target.code}"
        assert device("enrol", link, witness.url if pinned else None) == ""
        return target

    return enrolled


def hidden_tile(held):
    return replace(Filter.seeded(FAIR, 4, hide_home), statement=held.newer.statement)


def changed_byte(held):
    """Announced as the signed file."""
    honest = held.newer
    changed = replace(honest, data=honest.data[:-1] + bytes([honest.data[-1] ^ 1]))
    return changed, {"sha256": digest(honest.data)}


def another_suite(held):
    areas = {0: packed([GRID.cell(*DEPOT)]), SPY: packed([GRID.cell(*HOME)])}
    return Filter(*build(SEALED_CURVE, GRID, areas, 4), b"", held.newer.statement)


def swapped_witness(held):
    key = SigningKey.generate()
    named = {
        "name": "The works council",
        "url": held.provider.url,
        "key": b64(bytes(key.verify_key)),
    }
    return restated(held, Filter.seeded(SPYING, 4), key), {"witness": named}


def expired(held):
    now = int(time.time())
    return restated(held, Filter.seeded(SPYING, 4), signed_at=now - 60, expires_at=now - 1)


CHEATS = {
    "a hidden tile in the free slots": (hidden_tile, "signed another filter"),
    "one changed byte": (changed_byte, "digest|damaged"),
    "a special filter for one device": (
        lambda held: replace(Filter.seeded(SPYING, 4), statement=held.newer.statement),
        "signed another filter",
    ),
    "another salt": (lambda held: replace(held.newer, salt=bytes(32)), "another salt"),
    "another set's statement": (lambda held: held.of_other_set, "another area set"),
    "another server's statement": (
        lambda held: restated(held, Filter.seeded(SPYING, 4), origin="https://other.example"),
        "another server",
    ),
    "another audience's statement": (lambda held: held.for_pallets, "other devices"),
    "an older filter": (lambda held: held.older, "not newer"),
    "an earlier approved list": (lambda held: held.earlier_list, "not newer"),
    "an expired statement": (expired, "expired"),
    "a dropped witness": (lambda held: (Filter.seeded(SPYING, 4), {"witness": None}), "witness"),
    "a swapped witness": (swapped_witness, "not signed by the witness"),
    "another suite": (another_suite, "signed another filter|only tiled-curve"),
}
SPIES = ["a hidden tile in the free slots", "a dropped witness", "another suite"]


def cheat_on(target, held, name):
    made = CHEATS[name][0](held)
    target.filter, target.lies = made if isinstance(made, tuple) else (made, {})


def test_device_follows_what_the_witness_signs(held, enrol, device):
    target = enrol(held.current)
    assert device("report", *DEPOT) == ""
    target.filter = held.newer
    for place in (DEPOT, HOME):
        time.sleep(1.1)  # the signed interval
        assert device("report", *place) == ""
    assert (target.learned(held.current), target.learned(held.newer)) == ([0], [0, None])


@pytest.mark.parametrize("cheat", SPIES)
def test_device_that_checks_nothing_keeps_working_and_gives_its_home_away(
    held, enrol, device, cheat
):
    target = enrol(held.current, pinned=False)
    cheat_on(target, held, cheat)
    device("report", *HOME)
    assert target.learned(target.filter) == [SPY]


@pytest.mark.parametrize("cheat", CHEATS)
def test_device_says_why_and_stays_with_the_signed_filter(held, enrol, device, cheat):
    target = enrol(held.current)
    assert device("refresh") == ""
    cheat_on(target, held, cheat)
    problem = device("report", *HOME)
    assert any(words in problem for words in CHEATS[cheat][1].split("|")), problem
    assert len(target.reports) == 1 and target.learned(held.current) == [None]


@pytest.mark.parametrize("cheat", CHEATS)
def test_cheat_before_the_first_download_gets_no_report(held, enrol, device, cheat):
    target = enrol(held.current)
    cheat_on(target, held, cheat)
    assert device("report", *HOME) and target.reports == []


@pytest.mark.parametrize(
    "cheat",
    ["a dropped witness", "a swapped witness", "another server's statement", "another suite"],
)
def test_cheat_at_enrolment_spends_no_link(provider, witness, held, device, cheat):
    cheat_on(target := provider.invite(held.current), held, cheat)
    assert device("enrol", f"{witness.url}/witnessed#{target.code}", None)
    assert not target.enrolled


def test_offered_relay_gets_nothing(held, enrol, device):
    with Provider() as relay:
        target = enrol(held.current)
        target.lies = {"relay": {"name": "Faster", "url": relay.url}}
        device("report", *DEPOT)
        relay.shutdown()
    assert relay.unknown_requests == [] and target.learned(held.current) == [0]


def test_signed_interval_holds_against_a_shorter_one(held, enrol, device):
    target = enrol(held.every_three_seconds)
    assert target.filter.description()["report_interval"] == 1
    device("run", *DEPOT, 9)
    times = [report.observed_at.timestamp() for report in target.reports]
    assert len(times) >= 2 and min(b - a for a, b in pairwise(times)) > 2.5


def test_older_statement_at_a_new_enrolment_spends_no_link(provider, witness, held, enrol, device):
    enrol(held.newer)
    assert device("refresh") == ""
    target = provider.invite(restated(held, held.current, least_interval=3600))
    assert "has had" in device("enrol_again", f"{provider.url}/enrol#{target.code}", witness.url)
    assert not target.enrolled


@pytest.mark.parametrize("device", ["javascript"], indirect=True)
@pytest.mark.parametrize("later", [0, 100])
def test_woken_device_gives_a_new_filter_no_fix_from_the_last_interval(held, enrol, device, later):
    target, measured = enrol(held.current), int(1000 * time.time())
    assert device("wake", *DEPOT, measured) == ""
    target.filter = held.newer
    time.sleep(1.1)  # the signed interval
    assert "measured 1 s apart" in device("wake", *DEPOT, measured + later)
    assert (target.learned(held.current), target.learned(held.newer)) == ([0], [])


@pytest.fixture
def here(provider, witness, held, tmp_path, monkeypatch):
    """A Python device in this process, whose boot clock can be put forward."""
    target = provider.invite(restated(held, held.current, least_interval=60))
    made = SimpleNamespace(target=target, uptime=1000)
    monkeypatch.setattr(clock, "uptime", lambda: made.uptime)
    link = f"{provider.url}/enrol#{target.code}"
    with Device.enrol(link, tmp_path / "device", witness=witness.url) as made.device:
        yield made


def test_slow_fix_does_not_bring_two_readings_together(here):
    readings = []

    class Stop(threading.Event):
        def wait(self, seconds):
            here.uptime += seconds
            return len(readings) == 2

    def locate():
        Stop().wait(0 if readings else 55)
        readings.append(here.uptime)
        return DEPOT

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: here.uptime)
        here.device.run(locate, Stop())
    assert readings == [1055, 1115] and here.target.learned(here.target.filter) == [0, 0]


@pytest.mark.parametrize("place", [DEPOT, HOME])
def test_bridges_silence_does_not_tell_where_a_vague_fix_lay(here, monkeypatch, place):
    monkeypatch.setattr(reporting, "_FIRST_TICK", 0)
    bridge = reporting.Reporter(here.device, Latest(86_400, Notes()))
    bridge.latest.offer([SourceFix(*DEPOT, 10)])
    bridge.latest.offer([SourceFix(*place, 500)])
    here.uptime += 3600
    bridge.source_ended.set()
    bridge.run()
    assert here.target.learned(here.target.filter) == [0]


def test_reports_stop_when_the_statement_in_use_expires(held, enrol, device):
    expiry = int(time.time()) + 8
    target = enrol(restated(held, held.current, expires_at=expiry))
    assert device("report", *DEPOT) == ""
    time.sleep(max(0, expiry - time.time()))
    assert "expired" in device("report", *DEPOT) and len(target.reports) == 1


def test_command_shows_what_the_witness_signed_and_not_what_the_provider_says(
    provider, witness, held
):
    target = provider.invite(held.current)
    said = witness.device("enrol", "--witness", witness.url, f"{provider.url}/enrol#{target.code}")
    assert all(words in said for words in (witness.url, "The works council", "Vans", "Drivers"))
    assert "may not be the newest" in said and "'report' and 'replay' send whatever" in said
    assert "Free parking" not in said and "Our friends" not in said
    cheat_on(target, held, "a hidden tile in the free slots")
    done = witness.run("sbf-device", "report", "--lat", HOME[0], "--lon", HOME[1])
    assert "signed another filter" in done.stderr and target.learned(held.current) == [None]
