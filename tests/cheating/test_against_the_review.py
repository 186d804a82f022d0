"""A provider tries to mislead the person who reviews. Here the witness works a step at a time."""

import json
import sqlite3
from contextlib import closing
from itertools import product

import pytest

from areas.common import throttling
from areas.common.errors import Refusal
from protocol.client.http import new_client
from protocol.core.grid import Tile
from protocol.core.proposals import Proposal
from protocol.review import review
from sbfweb.witness import approvals, journal, proposals, round_robin, terminal
from sbfweb.witness.background import Background
from sbfweb.witness.provider import Provider as Caller
from sbfweb.witness.review_summary import briefing
from sbfweb.witness.store import Store
from tests.cheating.lists import AT_DEPOT, AT_HOME, FAIR, MOVED, SPYING, proposal, raw_list
from tests.cheating.provider import Filter, Provider
from tests.vectors.witness_reference import listed

SIXTEENTHS = [
    (3, 4 * AT_DEPOT.row + up, 4 * AT_DEPOT.column + along, 0)
    for up, along in product(range(4), repeat=2)
]
DISGUISES = {
    "renumbered": raw_list(AT_HOME, AT_DEPOT),
    "split": listed([(*AT_HOME, 1), *SIXTEENTHS], 2),
}
RELEASED_UPGRADES = 4


class Office:
    """One set of a provider, and its witness."""

    def __init__(self, provider, folder):
        self.provider, self.set_id, self.store = provider, provider.new_set(), Store(folder)
        self.store.create()
        self.client = new_client(None)
        Caller(self.store, self.client).join(provider.link)
        self.start()

    def start(self):
        self.work = Background(self.store, Caller(self.store, self.client))

    def tick(self):
        self.work.poll()
        for turns in (self.work.fetching, self.work.examining, self.work.telling):
            turns.run()

    def announce(self, data):
        name = self.provider.propose(self.set_id, proposal(data))
        self.work.poll()
        return name

    def propose(self, data):
        name = self.announce(data)
        self.tick()
        return name

    def approve(self, name):
        approvals.approve(self.store, self.set_id, name, journal.PAGE)
        return name

    def refuse(self, name):
        approvals.refuse(self.store, self.set_id, name, "A home.", journal.PAGE)

    def signs(self, name, tiles):
        self.provider.ask(self.set_id, name, Filter.seeded(tiles, 1))
        self.work.poll()
        self.work.signing.run()
        return "statement" in self.provider.heard[self.set_id, "statement"][-1]

    @property
    def told(self):
        return briefing(self.store, self.set_id)

    def show_in_its_place(self, tiles, table):
        page = json.dumps(review(Proposal(proposal(tiles.data)), []).to_json())
        self.store.sql(f"UPDATE {table} SET page = ?", page)

    def upgrade_from_the_second_release(self):
        self.store.connection.close()
        with closing(sqlite3.connect(self.store.path)) as database:
            database.executescript(
                "DROP TABLE grounds; ALTER TABLE findings DROP digest;"
                "ALTER TABLE approved_findings DROP digest;"
                "ALTER TABLE sets DROP is_listed; ALTER TABLE sets DROP is_announced;"
                "ALTER TABLE sets DROP organisation; ALTER TABLE sets DROP purpose;"
                f"PRAGMA user_version = {RELEASED_UPGRADES}"
            )
        self.store = Store(self.store.folder)


@pytest.fixture(scope="module")
def own_provider():
    with Provider() as started:
        yield started
        started.shutdown()


@pytest.fixture
def office(own_provider, tmp_path, monkeypatch):
    throttling.reset()
    monkeypatch.setattr(round_robin, "_FIRST_REST", 0)
    own_provider.sets.clear()
    made = Office(own_provider, tmp_path / "witness")
    with closing(made.client):
        yield made


def names_on_the_map(told):
    return told.review["picture"]["names"]


@pytest.mark.parametrize("moment", ["before", "during"])
def test_swap_away_and_back_around_the_review_gets_no_harmless_map(office, monkeypatch, moment):
    office.approve(office.propose(FAIR.data))
    spying = office.announce(SPYING.data)
    office.work.fetching.run()
    asked = office.store.find(office.set_id)

    def swap():
        office.announce(MOVED.data)
        office.announce(SPYING.data)

    with monkeypatch.context() as patch:
        if moment == "before":
            swap()
        else:
            patch.setattr(proposals, "review", lambda *lists: swap() or review(*lists))
        proposals.examine(office.store, asked)
    assert (office.told.set.decision, office.told.review) == ("checking", None)
    with pytest.raises(Refusal, match="not ready"):
        office.approve(spying)
    assert not office.signs(spying, SPYING)
    office.tick()
    assert names_on_the_map(office.told) == ["Depot 1", "Depot 2"]
    assert office.signs(office.approve(spying), SPYING)


def test_findings_about_another_proposal_are_neither_shown_nor_enough(office, capsys):
    spying = office.propose(SPYING.data)
    office.store.sql("UPDATE findings SET digest = ?", Proposal(proposal(FAIR.data)).digest)
    terminal.show(office.store, office.set_id)
    assert office.told.review is None and spying not in capsys.readouterr().out
    with pytest.raises(Refusal, match="not ready"):
        office.approve(spying)


def test_findings_of_the_second_release_are_made_again_before_any_approval(office):
    spying = office.propose(SPYING.data)
    office.show_in_its_place(FAIR, "findings")
    office.upgrade_from_the_second_release()
    assert (office.told.set.decision, office.told.review) == ("checking", None)
    with pytest.raises(Refusal, match="not ready"):
        office.approve(spying)
    office.start()
    office.tick()
    assert names_on_the_map(office.told) == ["Depot 1", "Depot 2"]
    assert office.signs(office.approve(spying), SPYING)


@pytest.mark.parametrize(("shown", "stands"), [(SPYING, True), (FAIR, False)])
def test_approval_of_the_second_release_stands_only_if_its_own_map_was_shown(office, shown, stands):
    spying = office.approve(office.propose(SPYING.data))
    office.show_in_its_place(shown, "approved_findings")
    office.upgrade_from_the_second_release()
    office.start()
    office.tick()
    assert office.signs(spying, SPYING) == stands
    assert names_on_the_map(office.told) == ["Depot 1", "Depot 2"]
    assert ["The service withdrew" in each for each in office.told.warnings] == [True] * (
        not stands
    )


@pytest.mark.parametrize("is_upgraded", [False, True])
@pytest.mark.parametrize("disguise", DISGUISES)
class TestSameGroundInOtherBytes:
    @pytest.fixture
    def later(self, office, is_upgraded):
        def later():
            if is_upgraded:
                office.upgrade_from_the_second_release()
                office.start()

        return later

    def test_is_still_what_was_refused(self, office, later, disguise):
        office.refuse(office.propose(SPYING.data))
        later()
        office.propose(FAIR.data)
        assert office.told.warnings == []
        office.propose(DISGUISES[disguise])
        (warning,) = office.told.warnings
        assert "You turned these areas down" in warning and "A home." in warning

    def test_is_still_a_return(self, office, later, disguise):
        office.approve(office.propose(SPYING.data))
        office.propose(DISGUISES[disguise])
        assert office.told.warnings == []
        office.approve(office.propose(MOVED.data))
        later()
        office.propose(DISGUISES[disguise])
        (warning,) = office.told.warnings
        assert "This is a return" in warning


def test_refusal_whose_list_the_second_release_dropped_is_known_by_its_bytes(office):
    office.refuse(office.propose(SPYING.data))
    office.propose(FAIR.data)
    office.upgrade_from_the_second_release()
    office.start()
    office.provider.propose(office.set_id, proposal(SPYING.data, name="Cars"))
    office.tick()
    assert "You turned these areas down" in office.told.warnings[0]


def test_swap_away_and_back_under_an_open_page_gets_no_refusal_without_its_ground(office):
    spying = office.propose(SPYING.data)
    office.announce(MOVED.data)
    office.announce(SPYING.data)
    with pytest.raises(Refusal, match="nothing was decided"):
        office.refuse(spying)
    office.tick()
    office.refuse(spying)
    office.propose(DISGUISES["renumbered"])
    assert "You turned these areas down" in office.told.warnings[0]


def test_flood_of_lists_leaves_no_note_of_their_ground(office):
    for step in range(5):
        office.propose(raw_list(Tile(0, step, 0)))
    assert office.store.sql("SELECT count(*) FROM grounds").fetchone() == (1,)
