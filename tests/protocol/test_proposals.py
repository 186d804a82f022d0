import io
import json
from datetime import UTC, datetime
from itertools import count

import pytest

from protocol.core.answering import EncryptedFilter
from protocol.core.cells import pack_tiles
from protocol.core.grid import Cell, Grid
from protocol.core.proposals import Proposal, Request, TileList, distinct_names
from protocol.core.provider import seeded
from protocol.errors import ProtocolError

GRID = Grid(2000)
TILES = TileList.of(GRID, [pack_tiles(3, [-1], [-1]), pack_tiles(0, [5, 4], [5, 5])])
REQUEST = {"name": "Vans", "audience": "Drivers", "least_interval": 60, "max_accuracy": 100}
REQUEST |= {"answers": ["A", "B"]}


def proposal(request):
    data = request if isinstance(request, bytes) else json.dumps(REQUEST | request).encode()
    return Proposal(len(data).to_bytes(4) + data + TILES.data)


def test_seeded_filter_answers_as_its_list_says():
    table = io.BytesIO()
    salt, reader = seeded.lay_out(table, TILES, [41, (7, 8)], 1, seeded.new_seed())
    body = reader.encryptor(0)(table.getvalue(), 0)
    built, now = EncryptedFilter.parse(reader.header.to_bytes() + body), datetime.now(UTC)
    cells = [Cell(-8, -1), Cell(-9, -1), Cell(4, 5), Cell(4, 4)]
    found = [reader.read(built.report(salt, *GRID.centre(cell), now)) for cell in cells]
    assert found == [41, None, (7, 8), None]


def test_proposal_comes_back_whole():
    request = proposal({}).request
    assert Proposal.of(request, TILES).request == Request("Vans", "Drivers", 60, 100, ("A", "B"))


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"answers": ["Depot", "depot "]}, "same name"),
        ({"answers": ["Depot", "De\u200bpot"]}, "same name"),
        ({"answers": ["Depot", "\uff24epot"]}, "same name"),
        *(({"answers": ["A", f"A{c}"]}, "same name") for c in "\ufe0f\u034f\u3164\u2800\U000e0100"),
        ({"answers": ["Café", "Cafe\u200d\u0301"]}, "same name"),
        ({"answers": ["Depot", "\u202etopeD"]}, "one line"),
        ({"answers": ["Depot", "Outside"]}, "cannot be called"),
        ({"answers": ["Depot", "\u200b"]}, "invisible"),
        ({"max_accuracy": 0}, "vaguest fix"),
        ({"answers": ["Depot"]}, "each answer"),
        ({"answers": ["Depot", "a\x1b[2J"]}, "one line"),
        ({"answers": ["Depot", "\ud800"]}, "one line"),
        ({"answers": ["Depot", 5]}, "one line"),
        ({"answers": "AB"}, "JSON object"),
        ({"least_interval": True}, "least interval"),
        ({"audience": " "}, "not empty"),
        ({"shapes": []}, "JSON object"),
        (b"[" * 100_000, "JSON object"),
        (b"[]", "JSON object"),
        (b" " * 4_000_001, "at most"),
    ],
    ids=count(),
)
def test_bad_request_is_refused(request_, words):
    with pytest.raises(ProtocolError, match=words):
        proposal(request_)


def test_areas_that_share_a_name_get_names_that_differ():
    assert distinct_names(["Shop", "Shop (3)", "shop"]) == ("Shop", "Shop (3)", "shop (3) (3)")
    assert distinct_names(["Outside", "\u202bDepot\u202c"]) == ("Outside (1)", "Depot")
