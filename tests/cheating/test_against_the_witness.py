"""A provider tries to get a statement for something that no person approved."""

from dataclasses import replace

import pytest

from protocol.core.grid import Tile, tiles_of
from protocol.core.provider import Reader, build
from protocol.core.suites import SEALED_CURVE
from protocol.core.wire import Header
from tests.cheating.lists import (
    AT_DEPOT,
    AT_HOME,
    DEPOT,
    FAIR,
    GRID,
    MOVED,
    SPYING,
    hide_home,
    proposal,
    raw_list,
)
from tests.cheating.provider import Filter, digest
from tests.protocol.filters import packed

pytestmark = pytest.mark.slow
NOT_AS_APPROVED = "not the one that the approved areas and its seed give"


@pytest.fixture(scope="module")
def fair(provider, approve):
    set_id = provider.new_set()
    return set_id, approve(set_id, FAIR)


def changed_byte(version):
    honest = Filter.seeded(FAIR, version)
    return replace(honest, data=honest.data[:-1] + bytes([honest.data[-1] ^ 1]))


def another_suite(version):
    data, salt, reader = build(SEALED_CURVE, GRID, {0: packed([GRID.cell(*DEPOT)])}, version)
    return Filter(data, salt, reader, bytes(32))


def another_version_inside(version):
    honest = Filter.seeded(FAIR, version + 1)
    header = replace(Header.parse(honest.data), version=version)
    return replace(honest, reader=Reader.parse(header, honest.reader.to_bytes()))


CHEATS = {
    "a hidden tile in the free slots": lambda version: Filter.seeded(FAIR, version, hide_home),
    "one changed byte": changed_byte,
    "a list other than the one shown": lambda version: Filter.seeded(SPYING, version),
    "a key and a salt from another seed": lambda v: replace(Filter.seeded(FAIR, v), seed=bytes(32)),
    "another suite": another_suite,
    "another version inside": another_version_inside,
}


@pytest.mark.parametrize("cheat", CHEATS)
def test_only_the_honest_build_is_signed(provider, fair, cheat):
    version = 10 * len(provider.heard[fair[0], "statement"]) + 1
    answer = provider.offer(*fair, CHEATS[cheat](version))
    assert NOT_AS_APPROVED in answer["refused"] and not answer.get("statement")
    assert provider.offer(*fair, Filter.seeded(FAIR, version + 5))["statement"]


@pytest.mark.parametrize(
    ("tiles", "words"),
    [
        ([AT_DEPOT, tiles_of(GRID.cell(*DEPOT))[0]], "overlap"),
        ([AT_DEPOT, Tile(4, *AT_HOME[1:])], "no device answers"),
        ([AT_DEPOT, Tile(0, 450_000, 0)], "off the globe"),
    ],
    ids=["overlapping", "of another size", "off the globe"],
)
def test_tiles_that_would_mislead_the_map_never_reach_a_person(provider, witness, tiles, words):
    set_id = provider.new_set()
    name = provider.propose(set_id, proposal(raw_list(*tiles)))
    decision = provider.decision(set_id, name)
    assert not decision["approved"] and words in decision["reason"]
    assert witness.run("sbfweb", "witness", "approve", set_id, name).returncode != 0


def test_proposal_past_the_stated_size_is_refused(provider, witness):
    set_id = provider.new_set()
    decision = provider.decision(set_id, provider.propose(set_id, bytes(12_000_001)))
    assert not decision["approved"] and "12,000,000" in decision["reason"]


def test_list_that_is_swapped_while_a_person_looks_is_not_approved(provider, witness):
    set_id = provider.new_set()
    shown = provider.propose(set_id, proposal(FAIR.data))
    witness.wait_until(set_id, "waiting")
    swapped = provider.propose(set_id, proposal(SPYING.data))
    assert provider.offer(set_id, swapped, Filter.seeded(SPYING, 1))["refused"]
    witness.run("sbfweb", "witness", "approve", set_id, shown)
    assert provider.offer(set_id, swapped, Filter.seeded(SPYING, 2))["refused"]
    assert provider.offer(set_id, shown, Filter.seeded(SPYING, 3))["refused"]


def test_approval_is_for_one_set_and_one_interval(provider, approve):
    slow, other = provider.new_set(), provider.new_set()
    approved = approve(slow, FAIR, least_interval=60)
    provider.propose(other, proposal(FAIR.data, least_interval=60))
    provider.sets[other] |= {"decision": "approved", "approved": approved}
    assert "not for the areas" in provider.offer(other, approved, Filter.seeded(FAIR, 1))["refused"]
    faster = provider.propose(slow, proposal(FAIR.data, least_interval=1))
    assert "not for the areas" in provider.offer(slow, faster, Filter.seeded(FAIR, 1))["refused"]
    assert provider.offer(slow, approved, Filter.seeded(FAIR, 2))["statement"]


def test_no_version_is_signed_twice_and_no_earlier_list_again(provider, witness, approve):
    set_id = provider.new_set()
    first = approve(set_id, FAIR)
    provider.signed(set_id, first, Filter.seeded(FAIR, 5))
    for version in (5, 4):  # a second filter 5 could be kept for one device
        answer = provider.offer(set_id, first, Filter.seeded(FAIR, version))
        assert "higher than 5" in answer["refused"] and answer["last_version"] == 5
    provider.signed(set_id, approve(set_id, MOVED), Filter.seeded(MOVED, 6))
    assert provider.propose(set_id, proposal(FAIR.data)) == first
    assert "not for the areas" in provider.offer(set_id, first, Filter.seeded(FAIR, 7))["refused"]
    assert witness.wait_until(set_id, "waiting")["approved"] == digest(proposal(MOVED.data))
    signed = [row for row in witness.journal() if row["event"] == "signed"]
    assert [row["version"] for row in signed if row["set_id"] == str(set_id)] == ["5", "6"]
