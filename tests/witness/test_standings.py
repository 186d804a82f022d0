"""The witness says what is so in every state, to its reviewer and to a device that would join."""

import time

import httpx
import pytest

from sbfweb.witness import approvals, journal, standings, terminal
from sbfweb.witness.review_summary import briefing
from tests.witness.fake import COLUMNS, ROWS, SET

RUNS_ON = "Devices that joined through you can report until"


@pytest.fixture
def signed(world):
    world.approve(ROWS)
    world.answer(ROWS, 1)
    return world


def told(world):
    """The list and the set's page must agree."""
    world.tick()
    (listed,), page = standings.every(world.store), briefing(world.store, SET)
    assert (listed.label, standings.in_force(world.store, listed)) == (
        page.standing.label,
        page.in_force,
    )
    return listed.label, page.in_force.text


def bars(world, version=1):
    closed = standings.closed(world.store)
    return [e["reason"] for e in closed if e["set_id"] == SET and version <= e["up_to_version"]]


def revoke(world):
    world.instead["state"] = lambda _: httpx.Response(401, json={"error": {"message": "Who?"}})


def withdraw(world):
    approvals.withdraw(world.store, SET, ROWS.digest, "A clinic.", journal.PAGE)


@pytest.mark.parametrize("with_change", [False, True])
@pytest.mark.parametrize(
    ("end", "words"), [(lambda w: w.sets.clear(), "removed you"), (revoke, "revoked this witness")]
)
def test_removed_or_revoked_witness_signs_nothing_and_says_so(signed, end, words, with_change):
    if with_change:
        signed.propose(COLUMNS)
    assert "its filters are being signed" in told(signed)[1] and not bars(signed)
    sets = dict(signed.sets)
    end(signed)
    label, text = told(signed)
    assert (label, bars(signed)) == ("Approved, no longer asked for", ["removed"])
    assert all(each in text for each in (words, "nothing is being signed", "resumes", RUNS_ON))
    signed.sets, signed.instead = sets, {}
    assert "its filters are being signed" in told(signed)[1] and not bars(signed)


def test_withdrawal_shows_and_bars_joining_until_its_signature_ends(signed, monkeypatch):
    withdraw(signed)
    label, text = told(signed)
    assert (label, bars(signed)) == ("Withdrawn", ["withdrawn"]) and RUNS_ON in text
    signed.propose(COLUMNS)
    assert (told(signed), bars(signed)) == (("Waits for you", text), ["withdrawn"])
    signed.sets.clear()
    assert RUNS_ON in told(signed)[1] and bars(signed) == ["withdrawn"]
    later = time.time() + 31 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    assert standings.every(signed.store) == standings.closed(signed.store) == []


@pytest.mark.parametrize(("then", "old"), [(COLUMNS, ["withdrawn"]), (ROWS, [])])
def test_new_approval_opens_only_what_it_approves(signed, then, old):
    withdraw(signed)
    signed.approve(then)
    signed.answer(then, 2)
    assert (bars(signed, 1), bars(signed, 2)) == (old, [])


def test_approval_is_not_called_signed_while_it_is_not(world, monkeypatch):
    world.approve(ROWS)
    assert "will be signed" in told(world)[1]
    world.answer(ROWS, 1, sha256="0" * 64)
    assert "last filter was refused" in told(world)[1]
    world.answer(ROWS, 2)
    assert told(world) == ("Approved", "Your approval stands, and its filters are being signed.")
    world.instead["state"] = lambda _: httpx.Response(500)
    assert "out of touch" in told(world)[1] and not bars(world)
    world.instead.clear()
    later = time.time() + 31 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    assert "have stopped" in told(world)[1]


def test_organisation_and_purpose_are_the_providers_words_and_change_no_approval(signed, capsys):
    assert briefing(signed.store, SET).claims == []
    signed.sets[SET] |= {"organisation": "Care\n\u202eLtd", "purpose": "x" * 999}
    assert told(signed)[0] == "Approved"
    said = [("Organisation", "Care Ltd"), ("Purpose", "x" * 250 + "…")]
    assert briefing(signed.store, SET).claims == said
    terminal.show(signed.store, SET)
    assert "Organisation, in the provider's unchecked words: Care Ltd" in capsys.readouterr().out
