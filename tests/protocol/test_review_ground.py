"""The ground's digest, against a plain comparison of sets of cells."""

from itertools import product

from protocol.core.cells import pack_tiles
from protocol.core.grid import Grid
from protocol.core.proposals import TileList
from protocol.review import ground_digest
from tests.vectors.witness_reference import listed


def test_lists_share_a_digest_exactly_when_they_divide_the_same_cells_alike():
    cells, seen = list(product((-1, 0), (-1, 0, 1))), set()
    for labels in product(range(3), repeat=len(cells)):
        parts = [[c for c, own in zip(cells, labels, strict=True) if own == n] for n in (1, 2)]
        parts = [part for part in parts if part]
        tiles = [pack_tiles(0, *map(list, zip(*part, strict=True))) for part in parts]
        digest = ground_digest(TileList.of(Grid(2000), tiles))
        seen.add((digest, frozenset(map(frozenset, parts))))
    assert len(seen) == len(dict(seen)) == len({division for _, division in seen}) == 365


def test_tiles_and_grid_do_not_count():
    quarters = [(0, row, column, 0) for row, column in product((6, 7), (-2, -1))]
    lists = [TileList(listed(tiles, 1)) for tiles in (quarters, [(1, 3, -1, 0)])]
    lists.append(TileList.of(Grid(2 * lists[0].grid.size), [pack_tiles(0, [3], [-1])]))
    assert len(set(map(ground_digest, lists))) == 1
