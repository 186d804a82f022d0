"""What the provider sends is bad input, and a person decides only on what was shown."""

import csv
import gzip
import hashlib
import itertools
import time

import httpx
import pytest

from areas.common.errors import Refusal
from protocol.client.errors import Unavailable
from sbfweb.partner.logs import Log
from sbfweb.witness import approvals, journal, proposals, round_robin, terminal
from tests.witness.fake import COLUMNS, ROWS, SET, proposal

ASKED = {"id": 7, "proposal": "a" * 64, "decision": "waiting", "approved": None, "filter": None}


def stored(world):
    return {digest for (digest,) in world.store.sql("SELECT digest FROM proposals")}


def endless(request):
    return httpx.Response(200, content=itertools.repeat(bytes(65_536)))


@pytest.fixture
def reviews(monkeypatch):
    """What each review was compared with."""
    seen, review = [], proposals.review

    def noted(proposed, earlier):
        seen.append([each.digest for each in earlier])
        return review(proposed, earlier)

    monkeypatch.setattr(proposals, "review", noted)
    return seen


def test_nothing_can_be_approved_before_its_findings(world, reviews):
    world.propose(ROWS)
    world.background.poll()
    world.background.fetching.run()
    with pytest.raises(Refusal, match="findings are not ready"):
        approvals.approve(world.store, SET, ROWS.digest, "a test")
    world.tick(3)
    assert (world.set.decision, len(reviews)) == ("waiting", 1)


def test_swap_between_looking_and_approving_is_refused(world):
    for proposed in (ROWS, COLUMNS):
        world.propose(proposed)
        world.tick()
    with pytest.raises(Refusal, match="look again"):
        approvals.approve(world.store, SET, ROWS.digest, "a test")
    assert world.set.approved is None


@pytest.mark.parametrize(("lifetime", "forgotten"), [(1, 31), (30, 60), (90, 180)])
def test_review_compares_with_lists_long_after_they_expire_and_always_with_the_last_signed(
    world, reviews, monkeypatch, lifetime, forgotten
):
    world.store.set(lifetime=lifetime * 86_400)
    never_signed, last, start = proposal(48_870), proposal(48_880), time.time()
    for version, proposed in enumerate((ROWS, COLUMNS), 1):
        world.approve(proposed)
        world.answer(proposed, version)
    world.approve(never_signed)
    world.approve(last)
    for seconds, kept in ((-60, [last, COLUMNS, ROWS]), (60, [last, COLUMNS])):
        monkeypatch.setattr(time, "time", lambda s=seconds: start + forgotten * 86_400 + s)
        world.propose(new := proposal(48_000 + seconds))
        world.tick()
        assert reviews[-1] == [each.digest for each in kept]
        assert stored(world) == {new.digest, *reviews[-1]}


def test_proposal_that_fails_the_checks_is_refused_with_the_reason(world):
    twice = ROWS.data[:-13] + ROWS.data[-26:-13]
    world.propose(twice, digest=(digest := hashlib.sha256(twice).hexdigest()))
    world.tick(3)
    assert ["listed twice" in each["reason"] for each in world.decisions] == [True]
    assert world.events() == ["refused"]
    with pytest.raises(Refusal, match="listed twice"):
        approvals.approve(world.store, SET, digest, "a test")


def test_other_bytes_than_announced_are_refused_until_the_right_ones_come(world):
    world.propose(COLUMNS, digest=ROWS.digest)
    world.tick(3)
    assert (world.set.decision, world.events(), stored(world)) == ("refused", ["refused"], set())
    world.files[ROWS.digest] = ROWS.data
    world.tick()
    assert world.set.decision == "waiting"


def test_endless_proposal_is_refused_once(world):
    world.propose(ROWS)
    world.instead[route := f"sets/7/proposals/{ROWS.digest}"] = endless
    world.tick(3)
    assert "12,000,000 bytes" in world.decisions[0]["reason"]
    assert world.routes.count(route) == 1


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (endless, "1,000,000 bytes"),
        ({"sets": [ASKED | {"id": n + 1} for n in range(1001)]}, "1,000 sets at most"),
        ({"sets": [ASKED, ASKED]}, "twice"),
        ({"sets": [ASKED | {"id": 2**53}]}, "malformed"),
        ({"sets": [ASKED | {"proposal": "../../join"}]}, "malformed"),
        ({"sets": [ASKED | {"filter": {"version": True}}]}, "malformed"),
        ({"sets": {}}, "malformed"),
        (lambda _: httpx.Response(200, content=b"[" * 99_999), "malformed"),
        (
            lambda _: httpx.Response(
                200, content=iter([gzip.compress(b"{}")]), headers={"Content-Encoding": "gzip"}
            ),
            "compressed",
        ),
    ],
)
def test_bad_state_is_refused_and_changes_nothing(world, answer, words):
    world.approve(ROWS)
    before = world.store.sets()
    as_json = httpx.Response(200, json=None if callable(answer) else answer)
    world.instead["state"] = answer if callable(answer) else lambda _: as_json
    world.tick()
    assert words in world.store.get("problem")
    assert world.store.sets() == before
    del world.instead["state"]
    world.tick()
    assert world.store.get("problem") is None


def test_flood_of_proposals_keeps_one_and_starves_no_other_set(world):
    for number in range(35):
        world.propose(proposal(interval=number + 100))
        world.tick()
        assert len(stored(world)) <= 1
    assert sum("proposals" in route for route in world.routes) in range(30, 34)
    world.propose(ROWS, 8)
    world.tick(2)
    assert world.store.find(8).decision == "waiting"


def test_flood_of_sets_leaves_no_rows_and_spares_what_a_person_did(world, monkeypatch):
    monkeypatch.setattr(journal, "MOST_OWN_REFUSALS", 3)
    world.approve(ROWS)
    approvals.refuse(world.store, SET, ROWS.digest, "No.", journal.PAGE)
    for set_id in range(10, 20):
        world.sets.clear()
        world.propose(b"", set_id, hashlib.sha256().hexdigest())
        world.tick()
    assert world.events() == ["approved", "withdrew", "refused", "refused", "refused"]
    assert world.store.sql("SELECT id FROM sets").fetchall() == [(7,), (19,)]


def test_full_folder_takes_no_proposal_but_goes_on_signing(world, monkeypatch):
    world.approve(ROWS)
    monkeypatch.setattr(proposals, "MOST_STORED_BYTES", 1000)
    world.propose(COLUMNS)
    assert "statement" in world.answer(ROWS, 1)
    assert stored(world) == {ROWS.digest}


def test_findings_that_keep_failing_end_in_a_refusal(world, monkeypatch):
    monkeypatch.setattr(proposals, "review", lambda *_: 1 / 0)
    world.propose(ROWS)
    for _ in range(3):
        with pytest.raises(ZeroDivisionError):
            world.tick()
    world.tick(3)
    assert "could not work out" in world.decisions[0]["reason"]


def test_decision_is_repeated_only_when_the_provider_has_it_wrong(world):
    world.approve(ROWS)
    world.tick(3)
    assert len(world.decisions) == 1
    world.sets[SET] |= {"approved": None, "decision": "waiting"}
    world.tick(3)
    assert (len(world.decisions), world.sets[SET]["approved"]) == (2, ROWS.digest)


def test_job_that_stays_due_rests_ever_longer(monkeypatch):
    now, worked = 0, []
    monkeypatch.setattr(round_robin, "monotonic", lambda: now)
    line = round_robin.Turns(lambda: {7: "the same"}, lambda *_: worked.append(now))
    for now in range(200):  # noqa: B007
        line.run()
    assert worked == [0, 2, 6, 14, 30, 62, 122, 182]


def test_provider_with_ever_new_errors_cannot_fill_the_operators_log(caplog):
    log = Log("witness")
    for number in range(500):
        log.news(Unavailable(f"Error {number}"))
    assert len(caplog.records) == 20


def test_names_stay_text_in_the_terminal_and_the_csv(world, capsys):
    world.approve(proposal(name="=1+1\u200fx"))
    terminal.list_sets(world.store, as_json=False)
    terminal.show(world.store, SET)
    terminal.show_log(world.store, as_csv=False)
    shown = capsys.readouterr().out
    assert shown.count("=1+1 x") >= 3 and "\u200f" not in shown
    (row,) = csv.DictReader(journal.as_csv(world.store))
    assert row["set"].startswith("'=1+1")
