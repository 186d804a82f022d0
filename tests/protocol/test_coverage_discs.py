"""Circles that are scanned together take the cells that they take one by one, by geodesics."""

import numpy as np
import pytest

from protocol.core.grid import Grid
from protocol.coverage import Circle, Ring, TooMany, divide, estimate, scanning
from protocol.coverage.discs import is_exact

PLACES = [(50.85, 4.35), (0, 0), (-33.9, 180), (79.999, -180), (12, 540)]


def crowd(grid, lat, lon):
    """Circles that overlap, some on grid lines and some too large to be scanned together."""
    rng = np.random.default_rng(0)
    steps = rng.uniform(-15, 15, (40, 2))
    steps[::3] = (2 * steps[::3]).round() / 2
    radii = grid.metres(0)[1] * 10 ** rng.uniform(-2, 1, 40)
    places = (lat, lon) + steps * grid.degrees
    circles = [Circle(*place, radius) for place, radius in zip(places, radii, strict=True)]
    ring = Ring(lat, lon, 5 * grid.metres(0)[1], 2, 2)
    return [*circles[:20], ring, Circle(lat, lon, 1e-9), *circles[20:], circles[5]]


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize("degrees", [0.0002, 0.01])
@pytest.mark.parametrize("place", PLACES)
def test_circles_together_take_the_cells_that_they_take_alone(place, degrees, ranked, monkeypatch):
    grid = Grid.from_degrees(degrees)
    shapes = crowd(grid, *place)
    priorities = [number % 3 for number in range(len(shapes))] if ranked else None
    assert sum(isinstance(each, Circle) and is_exact(grid, each) for each in shapes) > 10
    monkeypatch.setattr(scanning, "CIRCLES_AT_ONCE", 7)
    together, guess = divide(grid, shapes, priorities, 10**6), estimate(grid, shapes)
    monkeypatch.setattr(scanning, "is_exact", lambda grid, circle: False)
    alone = divide(grid, shapes, priorities, 10**6)
    assert together.parts == alone.parts
    assert np.array_equal(together.taken, alone.taken)
    assert np.array_equal(together.labels, alone.labels)
    assert guess == pytest.approx(sum(alone.cell_counts), rel=0.01)


@pytest.mark.parametrize("tiled", [False, True])
def test_circles_together_are_refused_at_the_same_count(tiled, monkeypatch):
    grid = Grid.from_degrees(0.0002)
    shapes = crowd(grid, *PLACES[0])
    with monkeypatch.context() as slowly:
        slowly.setattr(scanning, "is_exact", lambda grid, circle: False)
        alone = divide(grid, shapes, None, 10**6)
    count = sum(alone.tiling.counts().values() if tiled else alone.cell_counts)
    divide(grid, shapes, None, count, tiled)
    with pytest.raises(TooMany) as refusal:
        divide(grid, shapes, None, count - 1, tiled)
    assert refusal.value.count == count
