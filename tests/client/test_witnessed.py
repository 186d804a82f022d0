"""The rules of "The device" under "With a witness" in docs/protocol.md."""

import base64
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import httpx
import pytest
from nacl.signing import SigningKey

from protocol.client import Device, DeviceError, Relay, Terms, TokenRefused, Witness
from protocol.core.suites import SEALED_CURVE
from tests.client.conftest import NOON
from tests.client.fake import DEPOT, INSIDE, LINK, OUTSIDE, TOKEN, built, error, offline
from tests.client.fake_witness import DAY, WITNESS, WITNESSED, WitnessedServer, tiled
from tests.client.test_cli import REPORT, run, track  # noqa: F401

RELAY = {"name": "A relay", "url": "https://relay.test"}


@pytest.fixture
def server(machine):
    return WitnessedServer()


@pytest.fixture
def enrol(server, folder):
    def enrol(link=LINK, witness=WITNESS, **options):
        server.spent = False
        return Device.enrol(link, folder, witness=witness, transport=server.transport, **options)

    return enrol


@pytest.fixture
def device(server, enrol):
    with enrol() as device:
        device.refresh()
        server.requests.clear()
        yield device


@pytest.fixture
def ticks(machine, monkeypatch):
    """Runs a device on the machine's clock, and gives each tick's second and result."""
    monkeypatch.setattr("time.monotonic", lambda: machine.uptime)
    monkeypatch.setattr("time.sleep", machine.wait)

    def ticks(device, count, meanwhile=lambda: None):
        seen, times = [], []

        class Stop(threading.Event):
            def wait(self, seconds):
                if len(seen) < count:
                    machine.wait(seconds)
                return len(seen) == count

        def locate():
            meanwhile()
            times.append(machine.true - NOON.timestamp())
            return INSIDE

        device.run(locate, Stop(), on_result=seen.append)
        return times, seen

    return ticks


@pytest.mark.parametrize(
    ("link", "typed"),
    [
        (LINK, WITNESS),
        (WITNESSED, WITNESS),
        (WITNESSED, None),
        ("HTTPS://SBF.test:443/enrol#c0de", " Council.test/ "),
        (LINK, "https://council.test:443/witnessed"),
    ],
)
def test_key_comes_from_the_witness_and_consent_shows_what_it_signed(server, enrol, link, typed):
    shown = []
    device = enrol(link, typed, agree=lambda *given: not shown.append(given))
    signed = "Depots as signed", "Drivers on duty", 300, NOON + timedelta(days=1)
    terms = Terms("tiled-curve", 0.001, None, Witness("The works council", WITNESS, *signed))
    assert shown == [(terms, 300)]
    assert (device.status().terms, device.status().area_set) == (terms, "Depots as signed")
    assert device.report(*INSIDE).sent == 1 and server.readings == [(3, DEPOT)]
    assert [r.url.host for r in server.requests] == ["council.test", *["sbf.test"] * 5]


def closed(set_id, version):
    return {"set_id": set_id, "up_to_version": version, "reason": "withdrawn"}


def test_withdrawal_bars_no_other_set_and_no_later_filter(server, enrol):
    server.card["closed"] = [closed(8, 3), closed(7, 2)]
    assert enrol().report(*INSIDE).sent == 1


def redirect(request):
    return httpx.Response(302, headers={"Location": "https://sbf.test/api/v1/witness"})


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda s: s.extra.update(statement=None), "signed no filter"),
        (lambda s: s.extra.update(statement=[1]), "statement"),
        (lambda s: s.extra.update(statement=None, witness=None), "has no witness now"),
        (lambda s: s.card.update(closed=[closed(7, 3)]), "has withdrawn its approval"),
        (lambda s: s.card.update(revoked=True), "revoked this witness"),
        (lambda s: s.sign(tiled(3), key=SigningKey.generate()), "not signed by the witness"),
        (lambda s: s.sign(tiled(3), origin="https://other.test"), "another server"),
        (lambda s: s.sign(tiled(3), lasts=0), "expired"),
        (lambda s: s.sign(tiled(3), suite="sealed-curve"), "must be tiled-curve"),
        (lambda s: setattr(s, "relay", RELAY), "no relay"),
        (lambda s: s.card.update(provider="https://other.test"), "neither the witness"),
        (lambda s: s.card.update(provider=None), "names no provider"),
        (lambda s: s.card.update(key=base64.b64encode(bytes(32)).decode()), "not a valid"),
        (lambda s: setattr(s, "intercept", redirect), "a redirect"),
        (lambda s: setattr(s, "intercept", offline), "cannot be reached"),
    ],
)
def test_enrolment_is_refused_before_the_code_is_spent(server, enrol, spoil, why):
    spoil(server)
    with pytest.raises(DeviceError, match=why):
        enrol()
    assert "enrol" not in server.routes


@pytest.mark.parametrize(
    ("link", "typed", "why"),
    [
        (LINK, "http://council.test", "plain http"),
        ("http://council.test/witnessed#c0de", None, "plain http"),
        (LINK, "", "looks like"),
        (LINK, WITNESSED, "with no code"),
        ("https://other.test/witnessed#c0de", WITNESS, "neither the witness"),
        ("http://sbf.test/enrol#c0de", WITNESS, "neither the witness"),
    ],
)
def test_wrong_address_is_refused_and_the_code_goes_nowhere(server, enrol, link, typed, why):
    with pytest.raises(DeviceError, match=why):
        enrol(link, typed)
    assert set(server.routes) <= {"witness"}


def test_witness_on_this_machine_may_use_plain_http(enrol):
    assert enrol(LINK, "http://127.0.0.1:9").status().terms.witness.url == "http://127.0.0.1:9"


def for_pallets(server):
    server.audience = b"Pallets"
    server.sign(tiled(4))


def unsigned(server):
    server.publish(built(4, SEALED_CURVE, 20_000))
    del server.extra["statement"]


@pytest.mark.parametrize(
    ("cheat", "why"),
    [
        (for_pallets, "other devices"),
        (unsigned, "without a statement"),
        (lambda s: s.publish(tiled(4)), "signed another filter"),
        (lambda s: s.sign(tiled(4), key=SigningKey.generate()), "not signed by the witness"),
        (lambda s: s.sign(tiled(4), set_id=8), "another area set"),
        (lambda s: s.sign(tiled(4), origin="https://other.test"), "another server"),
        (lambda s: s.sign(tiled(4), lasts=0), "expired"),
        (lambda s: s.sign(tiled(4), salt=base64.b64encode(bytes(32)).decode()), "another salt"),
        (lambda s: s.sign(tiled(3), salt=base64.b64encode(bytes(32)).decode()), "another salt"),
        (lambda s: s.sign(tiled(2)), "not newer"),
        (lambda s: s.sign(tiled(3, 20_000)), "not newer"),
    ],
)
def test_bad_filter_is_never_downloaded_and_the_old_one_serves(server, device, cheat, why):
    cheat(server)
    inside, outside = device.report(*INSIDE), device.report(*OUTSIDE)
    assert inside == outside and why in inside.problems[0]
    assert (server.downloads, device.status().filter, device.changed_terms()) == (0, 3, None)
    assert [report.filter for report in server.reports.values()] == [3, 3]


def test_other_bytes_under_a_good_statement_are_downloaded_once(server, device):
    server.sign(tiled(4))
    server.data = tiled(5).data
    assert all("digest" in device.report(*INSIDE).problems[0] for _ in range(3))
    assert (server.downloads, server.readings) == (1, [(3, DEPOT)] * 3)


def test_first_filter_is_no_older_than_the_statement_in_the_terms(server, enrol):
    device = enrol()
    server.sign(tiled(2))
    with pytest.raises(DeviceError, match="not newer"):
        device.report(*INSIDE)


@pytest.mark.parametrize("event", ["lost file", "new enrolment", "another set between"])
def test_floor_survives(server, device, folder, enrol, event):
    server.sign(tiled(5))
    device.refresh()
    if event == "another set between":
        server.sign(tiled(1), set_id=8)
        assert enrol(force=True).report(*INSIDE).sent == 1
    if event == "lost file":
        next(folder.glob("filter-*")).unlink()
    else:
        for older in (tiled(4), tiled(5, 20_000)):
            server.sign(older, least=3600)
            with pytest.raises(DeviceError, match=r"still good.*not newer than filter 5"):
                enrol(force=True, agree=lambda *_: pytest.fail("The owner was asked."))
            assert not server.spent
        server.sign(tiled(5))
        enrol(force=True)
    server.sign(tiled(4))
    again = Device(folder, transport=server.transport)
    with pytest.raises(DeviceError, match="not newer than filter 5"):
        again.report(*INSIDE)
    server.sign(tiled(5))
    assert again.report(*INSIDE).sent == 1 and server.readings[-1] == (5, DEPOT)


def test_download_from_before_the_pin_is_not_installed(server, enrol):
    earlier = enrol(witness=None)

    def pin_meanwhile(request):
        if "filters/" in request.url.path:
            server.sign(tiled(5))
            enrol(force=True)
            return httpx.Response(200, content=tiled(4).data)
        return None

    server.publish(tiled(4))
    server.intercept = pin_meanwhile
    with pytest.raises(DeviceError, match="signed another filter"):
        earlier.report(*INSIDE)
    assert earlier.status().filter is None


def test_slow_process_does_not_put_an_older_filter_back(server, device, folder):
    def overtake(request):
        answer, server.intercept = server.describe(request), lambda request: None
        server.sign(tiled(5))
        Device(folder, transport=server.transport).refresh()
        return answer

    server.sign(tiled(4))
    server.intercept = overtake
    assert "not newer" in device.report(*INSIDE).problems[0]
    assert server.readings == [(5, DEPOT)]


def test_swapped_file_is_not_answered(server, device, folder):
    device.report(*INSIDE)
    next(folder.glob("filter-*")).write_bytes(tiled(3, 20_000).data)
    server.intercept = offline
    with pytest.raises(DeviceError, match="no filter"):
        device.report(*INSIDE)
    server.intercept = lambda request: None
    assert device.report(*INSIDE).sent == 1 and server.readings == [(3, DEPOT)] * 2


def test_signed_interval_holds_from_the_start_and_follows_the_filter(server, enrol, ticks):
    server.interval = 1
    device = enrol()
    assert device.report_interval == 300
    assert ticks(device, 3)[0] == [0, 300, 600]
    server.sign(tiled(4), least=20, key=SigningKey.generate())
    assert ticks(device, 2)[0] == [900, 1200]
    server.sign(tiled(4), least=20)
    assert ticks(device, 2)[0] == [1500, 1520]


def test_interval_counts_from_the_end_of_a_slow_reading(device, ticks, machine):
    waits = iter([290, 0, 0])
    times, results = ticks(device, 3, lambda: machine.wait(next(waits)))
    assert times == [290, 590, 890] and [result.sent for result in results] == [1, 1, 1]


def test_slow_reading_that_another_process_overtook_is_not_reported(server, device, folder, ticks):
    other = Device(folder, transport=server.transport)
    times, (result,) = ticks(device, 1, lambda: ticks(other, 1))
    assert times[0] < 600 and len(server.reports) == 1 and "another process" in result.problems[0]


@pytest.mark.parametrize("wrong_by", [0, -DAY])
def test_restart_does_not_shorten_the_interval(device, ticks, machine, wrong_by):
    ticks(device, 1)
    machine.restart(wrong_by)
    assert 300 <= ticks(device, 1)[0][0] <= 302


def test_expiry_stops_every_report_whatever_time_the_provider_states(
    server, device, machine, ticks
):
    server.intercept = offline
    machine.wait(DAY - 1)
    assert device.report(*INSIDE).queued == 1
    machine.wait(1)

    def yesterday(request):
        answer = server.route(request, server.routes[-1])
        answer.headers["Date"] = "Mon, 04 May 2026 12:00:00 GMT"
        return answer

    server.intercept = yesterday
    for attempt in (
        lambda: device.report(*INSIDE),
        lambda: device.report(*OUTSIDE, NOON),
        lambda: device.report(*INSIDE, accuracy=5000),
        lambda: device.report_many([(*INSIDE, NOON)]),
    ):
        with pytest.raises(DeviceError, match="statement has expired"):
            attempt()
    assert device.status().clock_offset == DAY
    results = ticks(device, 2)[1]
    assert [(r.sent, "expired" in r.problems[0]) for r in results] == [(1, True), (0, True)]
    assert (len(server.reports), server.downloads) == (1, 0)
    server.sign(tiled(4))
    assert device.report(*INSIDE).sent == 1


def test_clock_that_was_reset_makes_no_report(device, machine):
    machine.restart(-4 * DAY)
    with pytest.raises(DeviceError, match="dated in the future"):
        device.report(*INSIDE)


@pytest.mark.parametrize("said", [5, 5000, "nonsense"])
def test_limit_on_accuracy_is_the_signed_one(server, device, said):
    server.extra["max_accuracy"] = said
    assert [device.report(*INSIDE, accuracy=metres).sent for metres in (51, 50)] == [0, 1]
    assert device.status().max_accuracy == 50


def test_last_good_fix_does_not_answer_the_next_filter(server, device):
    device.report(*INSIDE)
    assert device.report(*OUTSIDE, accuracy=900).sent == 1
    server.sign(tiled(4))
    assert device.report(*OUTSIDE, accuracy=900).skipped == 1
    assert server.readings == [(3, DEPOT)] * 2


def test_leaving_is_warned_of_before_consent(device, enrol, caplog):
    enrol(force=True)
    assert not caplog.text
    with pytest.raises(DeviceError, match="still good"):
        enrol(witness=None, force=True, agree=lambda *_: False)
    assert f"leaves the witness at {WITNESS}" in caplog.text and device.status().terms.witness


def test_revoked_device_hears_of_that_after_expiry_too(server, device, machine):
    machine.wait(DAY)
    server.intercept = lambda request: error(401, "bad_token")
    with pytest.raises(TokenRefused):
        device.report(*INSIDE)


@pytest.mark.parametrize("relay", [RELAY, "nonsense"])
def test_offers_are_ignored(server, device, relay):
    server.relay = relay
    server.sign(tiled(4), suite="sealed-curve")
    assert device.report(*INSIDE).problems == () and server.readings == [(4, DEPOT)]
    assert (device.changed_terms(), device.status().relay) == (None, None)


@pytest.mark.parametrize(
    "terms",
    [
        Terms("sealed-curve", 0.001),
        Terms("tiled-curve", 0.001, Relay(**RELAY)),
        Terms("tiled-curve", 0.001, None, Witness("", "https://other.test", "", "", 1, NOON)),
    ],
)
def test_consent_cannot_leave_the_witness(device, terms):
    with pytest.raises(DeviceError, match="new enrolment"):
        device.consent(terms)


def test_new_cell_size_still_needs_consent(server, device):
    server.sign(tiled(4, 20_000))
    assert "consent" in device.report(*INSIDE).problems[0] and not server.downloads
    device.consent(device.changed_terms())
    device.report(*INSIDE)
    assert server.readings == [(3, DEPOT), (4, DEPOT)]
    assert device.status().terms.witness.url == WITNESS


def test_first_release_finds_no_device_in_a_pinned_folder(device, folder, enrol):
    def as_released():
        with closing(sqlite3.connect(folder / "device.sqlite3")) as sql:
            return sql.execute("SELECT value FROM state WHERE name = 'enrolment'").fetchone()

    assert as_released() is None
    with pytest.raises(DeviceError, match="already enrolled"):
        enrol()
    assert enrol(witness=None, force=True).status().terms.witness is None
    assert TOKEN in as_released()[0]


def test_command_shows_the_witness_and_stops_at_expiry(server, run, track, machine):  # noqa: F811
    server.card["name"] = "https://good.test\nWitness: x"
    code, out, _ = run("enrol", "--witness", WITNESS, LINK)
    assert code == 0 and out.startswith(f"Witness: {WITNESS} (https://good.test Witness: x)\n")
    assert "Drivers on duty" in out and "one every 300 s" in out and "in Depots as signed" in out
    assert "undetected" not in out and "came from the link" not in out
    assert "expires: 2026-05-05 12:00:00 UTC" in run("status")[1]
    machine.wait(DAY)
    assert "expired: 2026-05-05 12:00:00 UTC" in run("status")[1]
    for command in (REPORT, ("replay", track), ("replay", track, "--speed", 60)):
        code, _, err = run(*command)
        assert code == 1 and "statement has expired" in err
    assert not server.reports


def test_command_says_to_check_an_address_from_a_join_link(server, run):  # noqa: F811
    server.extra["join"] = {"needs_approval": True}
    out = run("enrol", WITNESSED, "--name", "Anna")[1]
    assert out.index("came from the link") < out.index("Asked to join")
    assert b"Anna" in server.requests[-1].content


def test_providers_link_alone_checks_nothing_and_says_so(server, enrol, caplog):
    assert enrol(witness=None).status().terms.witness is None
    assert "checks nothing" in caplog.text and "--witness ADDRESS" in caplog.text
    assert "witness" not in server.routes and "other.test" not in caplog.text


def test_false_cell_size_is_neither_asked_about_nor_shown(server, device):
    server.extra["cell_size"] = 0.1
    assert device.changed_terms() is None
    device.consent(Terms("tiled-curve", 0.1))
    assert device.status().terms.cell_size == 0.001


def test_filter_that_another_process_installs_meanwhile_gets_no_report(server, device, folder):
    sift = device._last_good.sift

    def change_filter(*arguments):
        server.sign(tiled(4))
        Device(folder, transport=server.transport).refresh()
        return sift(*arguments)

    device._last_good.sift = change_filter
    with pytest.raises(DeviceError, match="another process"):
        device.report(*INSIDE)
    assert server.readings == []


def test_providers_cookies_cannot_pile_up(server, device):
    names = map(str, range(100))
    server.intercept = lambda _: httpx.Response(
        304, headers={"Set-Cookie": f"{next(names)}={DAY:01000}"}
    )
    for _ in range(30):
        device.refresh()
    assert 1000 < max(len(request.headers.get("Cookie", "")) for request in server.requests) < 8192


def test_longer_interval_holds_from_the_first_report_to_its_filter(server, device, ticks):
    ticks(device, 1)
    server.sign(tiled(4), least=3600)
    times, results = ticks(device, 2)
    assert times == [300, 3900] and [result.sent for result in results] == [0, 1]
