"""One owner per cell, estimates and the limit."""

import numpy as np
import pytest
import shapely

from protocol.core.cells import pack, unpack
from protocol.core.grid import Grid
from protocol.coverage import (
    Circle,
    Polygon,
    Ring,
    TooManyCells,
    divide,
    dividing,
    estimate,
    ownership,
)

GRID = Grid()
FINE = Grid.from_degrees(0.0001)


def assign(*arguments):
    return divide(*arguments).cells()


def strip(west, east):
    """Along row 0, in cells."""
    return Polygon(shapely.box(west / 1000, 0, east / 1000, 0.001))


@pytest.mark.parametrize(
    ("spans", "priorities", "expected"),
    [
        pytest.param([(0, 2.1), (2, 4)], [1, 0], [[0, 1, 2], [3]], id="priority beats centre"),
        pytest.param([(0, 3.6), (3.6, 5)], [0, 0], [[0, 1, 2, 3], [4]], id="centre beats size"),
        pytest.param([(0, 4), (1, 3)], [0, 0], [[0, 3], [1, 2]], id="smaller wins"),
        pytest.param([(1, 3), (0, 2)], [0, 0], [[1, 2], [0]], id="earlier wins a tie"),
        pytest.param([(0, 2), (1, 3)], [0, 0], [[0, 1], [2]], id="earlier wins either way"),
        pytest.param([(0, 3), (1.1, 1.2)], [0, 0], [[0, 2], [1]], id="speck is rescued"),
        pytest.param([(0, 5), (1, 4)], [1, 0], [[0, 1, 3, 4], [2]], id="rescue at interior"),
        pytest.param([(0, 1), (0.1, 0.2)], [0, 0], [[0], []], id="last cell is kept"),
        pytest.param(
            [(0, 2), (0.1, 0.3), (1.1, 1.2)], [0, 0, 0], [[0], [], [1]], id="one to spare"
        ),
        pytest.param([], [], [], id="no shapes"),
    ],
)
def test_a_cell_goes_to_one_owner_by_the_rules(spans, priorities, expected):
    owned = assign(GRID, [strip(*span) for span in spans], priorities, 100)
    assert [cells.tolist() for cells in owned] == expected


def test_a_buried_outer_ring_is_rescued_with_a_cell_of_its_own():
    shapes = [Circle(0, 0, 1000), Ring(0.0005, 0.0005, 250, 3, 3)]
    (row,), (column,) = unpack(assign(GRID, shapes, [1, 0], 1000)[1])
    assert abs(row) + abs(column) in (3, 4)


@pytest.mark.parametrize("seed", range(10))
def test_owners_match_a_cell_by_cell_contest(seed, monkeypatch):
    monkeypatch.setattr(ownership, "RUNS_AT_ONCE", 100)
    rng = np.random.default_rng(seed)
    triangles = shapely.polygons(rng.uniform(-0.015, 0.015, (6, 3, 2)))
    priorities = rng.integers(0, 2, 6).tolist()
    expected = [set() for _ in triangles]
    for row, column in np.mgrid[-15:15, -15:15].reshape(2, -1).T:
        box = shapely.box(*np.array([column, row, column + 1, row + 1]) / 1000)
        claims = [
            (-priorities[n], not triangle.contains(box.centroid), triangle.area, n)
            for n, triangle in enumerate(triangles)
            if triangle.intersects(box)
        ]
        if claims:
            expected[min(claims)[-1]].add(int(pack(row, column)))
    owned = assign(GRID, [Polygon(triangle) for triangle in triangles], priorities, 900)
    rescued = {
        int(cell) for cells, won in zip(owned, expected, strict=True) if not won for cell in cells
    }
    for cells, won in zip(owned, expected, strict=True):
        assert cells.tolist() == sorted(won - rescued) if won else len(cells) <= 1


def test_the_limit_is_exact_and_counts_an_overlap_once():
    shapes = [strip(0, 60), strip(40, 100)]
    assert sum(map(len, assign(GRID, shapes, [0, 0], 100))) == 100
    with pytest.raises(TooManyCells, match="100 cells and the limit is 99") as refusal:
        assign(GRID, shapes, [0, 0], 99)
    assert (refusal.value.count, refusal.value.limit) == (100, 99)


def test_a_world_of_cells_is_refused_without_a_whole_scan(monkeypatch):
    monkeypatch.delattr(dividing.Scanner, "scan_whole")
    with pytest.raises(TooManyCells) as refusal:
        assign(FINE, [Polygon(shapely.box(-180, -90, 180, 90))], [0], 2_000_000)
    assert refusal.value.count == pytest.approx(3_600_000 * 1_800_000, rel=0.01)


ARM_AND_POST = shapely.box(-170, 10, 170, 10.0001) | shapely.box(0, -80, 0.0001, 80)
# A cell of 0.0001 degrees at the equator is 11.132 m by 11.057 m.
DISC = np.pi * 50_000**2 / (11.132 * 11.057)


@pytest.mark.parametrize(
    ("shapes", "cells"),
    [
        ([], 0),
        ([Polygon(ARM_AND_POST)], 3_400_000 + 1_600_000),
        ([Polygon(shapely.Polygon([(0, 0), (80, 80), (80, 80.00001)]))], 1_600_000),
        ([Polygon(shapely.box(0, 0, n / 100, n / 100)) for n in range(1, 201)], 20_000**2),
        ([Ring(0, 0, 50_000, number, 20) for number in range(1, 21)], DISC),
        ([Circle(0, 0, 500 * n) for n in range(1, 101)], DISC),
    ],
)
def test_an_estimate_is_close(shapes, cells):
    assert estimate(FINE, shapes) == pytest.approx(cells, rel=0.03)
