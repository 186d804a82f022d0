"""Scanning shapes together refuses just what dividing them one by one would."""

import numpy as np
import pytest
import shapely

from protocol.core.grid import Grid
from protocol.coverage import Circle, Polygon, TooMany, TooManyCombinations, divide
from protocol.coverage.bulk_limits import Crowd, check

GRID = Grid.from_degrees(0.001)


def crowd_of(polygons, circles=(), priorities=None):
    owners = np.arange(len(polygons) + len(circles))
    return Crowd(np.array(polygons, object), np.reshape(circles, (-1, 3)), owners, priorities)


@pytest.mark.parametrize("place", [(4, 50), (179.95, -70)])
@pytest.mark.parametrize(("tiled", "ranked"), [(False, True), (True, True), (True, False)])
def test_the_count_is_that_of_dividing(place, tiled, ranked):
    random = np.random.default_rng(1)
    corners = place + random.random((40, 1, 2)) / 10 + random.random((40, 3, 2)) / 40
    triangles = list(shapely.polygons(corners))
    circles = np.column_stack([place + random.random((40, 2)) / 10, random.uniform(20, 900, 40)])
    priorities = random.integers(0, 3, 80) if ranked else None
    shapes = [*map(Polygon, triangles), *(Circle(lat, lon, r) for lon, lat, r in circles)]
    whole = divide(GRID, shapes, priorities, 10**6, tiled)
    count = sum(whole.tiling.counts().values() if tiled else whole.cell_counts)
    crowd = crowd_of(triangles, circles, priorities)
    check(GRID, crowd, count, tiled)
    with pytest.raises(TooMany) as refusal:
        check(GRID, crowd, 1, tiled)
    # Dividing also hands a cell to each shape that has none, which splits a tile.
    assert refusal.value.count == pytest.approx(count, rel=0.03 if tiled and ranked else 0)


def test_one_cell_too_many_is_refused_although_a_sample_cannot_tell():
    """Each square lies across 4 by 4 cells."""
    x, y = np.indices((100, 100)).reshape(2, -1) * 0.005 + 0.0005
    crowd = crowd_of(shapely.box(x, y, x + 0.003, y + 0.003), priorities=np.zeros(10_000))
    check(GRID, crowd, 160_000, tiled=False)
    with pytest.raises(TooMany, match="160,000"):
        check(GRID, crowd, 159_999, tiled=False)


def test_one_combination_too_many_is_refused():
    def lattice(count):
        rows = [shapely.box(0, n * 0.002, 0.5, n * 0.002 + 0.001) for n in range(100)]
        columns = [shapely.box(n * 0.002, 0, n * 0.002 + 0.001, 0.2) for n in range(count)]
        return crowd_of(rows + columns)

    check(GRID, lattice(200), 10**6, tiled=True)
    with pytest.raises(TooManyCombinations):
        check(GRID, lattice(201), 10**6, tiled=True)
