"""The provider cannot hide from a person what they approved, or what they turned down."""

import httpx
import pytest

from sbfweb.witness import approvals, journal, terminal
from sbfweb.witness.review_summary import briefing
from tests.witness.fake import COLUMNS, ROWS, SET, proposal

RENAMED = proposal(48_860, "Old test (deleted)")


@pytest.mark.parametrize("then", ["waits", "is dropped", "is refused", "hangs"])
def test_approval_keeps_its_name_and_its_map_whatever_follows(world, capsys, then):
    world.approve(ROWS)
    approved = briefing(world.store, SET).review
    world.propose(RENAMED)
    world.tick()
    if then == "is dropped":
        world.sets[SET]["proposal"] = None
    elif then == "is refused":
        approvals.refuse(world.store, SET, RENAMED.digest, "No.", journal.PAGE)
    elif then == "hangs":
        world.propose(COLUMNS)
        world.instead[f"sets/7/proposals/{COLUMNS.digest}"] = lambda _: httpx.Response(500)
    assert "statement" in world.answer(ROWS, 1)
    for command, argument in ((terminal.list_sets, False), (terminal.show, SET)):
        command(world.store, argument)
        said = capsys.readouterr().out
        assert "Vans" in said and "approval stands, and its filters are being signed" in said
        assert "No longer" not in said and "nothing is being signed" not in said
    assert world.set.title == "Vans"
    assert approved and briefing(world.store, SET, of_approval=True).review == approved
    assert (briefing(world.store, SET).review == approved) == (then == "is dropped")


def test_approved_rename_takes_effect(world):
    world.approve(ROWS)
    world.approve(RENAMED)
    assert [e.name for e in journal.entries(world.store)] == ["Vans", "Old test (deleted)"]
    assert world.set.title == "Old test (deleted)"


@pytest.mark.parametrize(("back", "set_id"), [(ROWS, SET), (proposal(name="Cars"), SET), (ROWS, 8)])
def test_refused_areas_are_flagged_under_any_words_and_in_any_set(world, back, set_id):
    world.propose(ROWS)
    world.tick()
    approvals.refuse(world.store, SET, ROWS.digest, "A clinic.", journal.PAGE)
    world.propose(COLUMNS)
    world.tick()
    assert briefing(world.store, SET).warnings == []
    world.propose(back, set_id)
    world.tick()
    (warning,) = briefing(world.store, set_id).warnings
    assert "You turned these areas down" in warning and "A clinic." in warning


def test_withdrawal_is_flagged_until_the_next_approval(world):
    world.approve(ROWS)
    approvals.refuse(world.store, SET, ROWS.digest, "Too small.", journal.PAGE)
    for proposed in (COLUMNS, ROWS):
        world.propose(proposed)
        assert "refused" in world.answer(proposed, 1)
        (warning,) = briefing(world.store, SET).warnings
        assert "You withdrew" in warning and "Too small." in warning
    world.approve(COLUMNS)
    world.propose(proposal(48_870))
    world.tick()
    assert briefing(world.store, SET).warnings == []
