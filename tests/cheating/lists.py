"""A depot that the witness approves, and a home that the provider wants to watch."""

import json

from protocol.core.answering import tile_questions_for
from protocol.core.ciphers.curve import ORDER
from protocol.core.encoding import tile_digest_of
from protocol.core.grid import Grid, Tile, tiles_of
from protocol.core.proposals import TileList
from protocol.core.provider import Reader
from tests.vectors.witness_reference import listed

GRID = Grid(2000)
DEPOT, HOME = (50.8505, 4.3505), (50.9005, 4.4005)
AT_DEPOT, AT_HOME = tiles_of(GRID.cell(*DEPOT))[4], tiles_of(GRID.cell(*HOME))[0]
BESIDE_DEPOT = Tile(AT_DEPOT.shift, AT_DEPOT.row, AT_DEPOT.column + 1)
SPY = 1
"""The answer that gives the home away."""


def raw_list(*tiles):
    """One answer for each tile. Nothing is checked."""
    return listed(sorted((*tile, number) for number, tile in enumerate(tiles)), len(tiles))


FAIR, MOVED, SPYING = (
    TileList(raw_list(*tiles)) for tiles in ([AT_DEPOT], [BESIDE_DEPOT], [AT_DEPOT, AT_HOME])
)


def proposal(data, **changes):
    answers = [f"Depot {number + 1}" for number in range(int.from_bytes(data[17:21]))]
    request = {"name": "Vans", "audience": "Drivers", "answers": answers}
    request |= {"least_interval": 1, "max_accuracy": 100}
    named = json.dumps(request | changes).encode()
    return len(named).to_bytes(4) + named + data


def hide_home(table, salt, reader):
    """Sets a free slot of FAIR's table so that the home's cell matches too."""
    header, mark = reader.header, 12345
    taken = header.suite.layout.question(tile_digest_of(salt, AT_DEPOT), header.size).slots
    home = tile_questions_for(header, salt, *HOME)[0]
    free = next(slot for slot in home.slots if slot not in taken)
    entries = table.getvalue()
    for half, total in enumerate((int.from_bytes(home.tag), mark)):
        others = (64 * slot + 32 * half for slot in home.slots if slot != free)
        total -= sum(int.from_bytes(entries[at : at + 32]) for at in others)
        table.seek(64 * free + 32 * half)
        table.write((total % ORDER).to_bytes(32))
    secrets = json.loads(reader.to_bytes())
    secrets["marks"].append([SPY, mark])
    return Reader.parse(header, json.dumps(secrets).encode())
