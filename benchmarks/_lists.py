"""Proposals to a witness, fair and sly, for benchmarks and tests."""

from collections.abc import Mapping, Sequence

import numpy as np

from protocol import coverage
from protocol.core.cells import Tiles, pack_tiles
from protocol.core.grid import Grid
from protocol.core.proposals import MOST_ANSWERS, Proposal, Request, TileList
from protocol.core.suites import TILED_CURVE

FINE = Grid.from_degrees(0.0001)


def proposal_of(grid: Grid, tiles: Mapping[str, Tiles]) -> Proposal:
    request = Request("Vans", "The drivers of our vans", 60, 100, tuple(tiles))
    return Proposal.of(request, TileList.of(grid, list(tiles.values())))


def drawn(grid: Grid, shapes: Mapping[str, coverage.Shape]) -> Proposal:
    """As the provider makes it. Where shapes overlap, the smaller one wins."""
    names = list(shapes)
    whole = coverage.divide(grid, list(shapes.values()), [0] * len(names), 10**7, True)
    named = zip(whole.parts, whole.tiles(), strict=True)
    return proposal_of(grid, {names[part[0]]: tiles for part, tiles in named if len(tiles)})


def depots(radius: float = 100) -> dict[str, coverage.Shape]:
    """Twelve circles over a city, about a kilometre apart."""
    return {
        f"Depot {n + 1}": coverage.Circle(50.82 + n // 4 * 0.0093, 4.32 + n % 4 * 0.0147, radius)
        for n in range(12)
    }


def checkerboard(shifted: int = 0) -> Proposal:
    """The most tiles and answers that a list may have, with no two tiles joined."""
    rows, columns = np.divmod(np.arange(TILED_CURVE.most_members), 500)
    tiles = pack_tiles(0, 508_000 + rows, 43_000 + 2 * columns + (rows + shifted) % 2)
    return numbered(FINE, np.array_split(tiles, MOST_ANSWERS))


def numbered(grid: Grid, tiles: Sequence[Tiles]) -> Proposal:
    return proposal_of(grid, {f"Area {n}": each for n, each in enumerate(tiles)})
