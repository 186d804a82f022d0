"""Python's side of witness.json."""

import io
import json
import random
from dataclasses import asdict
from pathlib import Path

import pytest

from protocol.core.proposals import TileList
from protocol.core.provider import seeded
from protocol.core.statements import Pin
from protocol.errors import ProtocolError
from tests.vectors import witness_reference as reference

VECTORS = json.loads(Path(__file__).with_name("witness.json").read_text())


def each(kind):
    return pytest.mark.parametrize("case", VECTORS[kind], ids=lambda case: case["name"])


@each("statements")
def test_statement_is_taken_or_refused(case):
    given = VECTORS["device"] | case
    key, data, sha256, salt = (
        bytes.fromhex(given[n]) for n in ("key", "statement", "sha256", "salt")
    )
    pin = Pin(key, given["origin"], given["set_id"], given["audience"])
    arguments = data, given["version"], sha256, salt, given["after"], given["now"]
    if case["refused"]:
        with pytest.raises(ProtocolError, match=case["refused"]):
            pin.admit(*arguments)
    else:
        statement = pin.admit(*arguments)
        assert VECTORS["says"].items() <= asdict(statement).items()
        assert statement.sign(reference.KEY) == data


@each("filters")
def test_list_and_seed_give_one_filter(case):
    tiles, seed = TileList(bytes.fromhex(case["list"])), bytes.fromhex(case["seed"])
    salt, reader = seeded.lay_out(io.BytesIO(), tiles, range(tiles.answer_count), 9, seed)
    assert (salt.hex(), reader.header.to_bytes().hex()) == (case["salt"], case["header"])
    assert seeded.rebuild(tiles, 9, seed) == (bytes.fromhex(case["sha256"]), reference.sha256(salt))
    assert TileList.of(tiles.grid, tiles.tiles_by_answer()).data == tiles.data


@each("lists")
def test_list_is_refused(case):
    with pytest.raises(ProtocolError, match=case["refused"]):
        TileList(bytes.fromhex(case["list"]))


def test_build_of_several_pieces_agrees_with_the_specification():
    places, seed = random.sample(range(10_000), 1_800), seeded.new_seed()
    tiles = sorted((3, place // 100 - 50, place % 100 - 50, place % 7) for place in places)
    built = seeded.rebuild(TileList(reference.listed(tiles, 7)), 1, seed)
    assert built.sha256.hex() == reference.build(tiles, 7, 1, seed)["sha256"]
