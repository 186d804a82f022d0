"""Tiles and overlaps, against shapely on random shapes."""

from collections import defaultdict

import numpy as np
import pytest
import shapely
from shapely import affinity

from protocol.core.cells import unpack, unpack_tiles
from protocol.core.grid import Grid
from protocol.coverage import (
    Circle,
    Polygon,
    Ring,
    TooMany,
    TooManyCombinations,
    TooManyTiles,
    divide,
    dividing,
    runs,
)

GRID = Grid.from_degrees(0.01)
FINE = Grid.from_degrees(0.0002)
PLACES = {
    "north-east": (4.3, 50.8),
    "south-west": (-70.6, -33.4),
    "origin": (0, 0),
    "antimeridian": (180, -16.8),
    "north pole": (30, 90),
    "south pole": (-180, -90),
}


def blob(rng, lon, lat, reach):
    """A star with a hole."""
    turns = np.linspace(0, 2 * np.pi, 9, endpoint=False) + rng.uniform(0, 0.5, 9)
    points = np.column_stack([np.cos(turns), np.sin(turns)]) * rng.uniform(0.6, 1, (9, 1))
    star = shapely.Polygon(points) - shapely.Point(rng.uniform(-0.5, 0.5, 2)).buffer(0.1, 2)
    east, north = rng.uniform(-0.3, 0.3, 2) * reach
    moved = affinity.affine_transform(star, [reach, 0, 0, reach, lon + east, lat + north])
    return moved & shapely.box(-400, -90, 400, 90)


def touched(polygon):
    """By shapely: the cells that the polygon overlaps with positive area."""
    west, south, east, north = (round(edge * 100) for edge in polygon.bounds)
    rows, columns = np.mgrid[south - 1 : north + 1, west - 1 : east + 1].reshape(2, -1)
    edges = np.array([columns, rows, columns + 1, rows + 1]) / 100
    shapely.prepare(polygon)
    inner = shapely.box(*(edges + np.array([[1], [1], [-1], [-1]]) * 2e-9))
    hit = shapely.intersects(polygon, inner)
    return set(
        zip(rows[hit].tolist(), ((columns[hit] + 18_000) % 36_000 - 18_000).tolist(), strict=True)
    )


def combinations(polygons):
    found = defaultdict(tuple)
    for number, polygon in enumerate(polygons):
        for cell in touched(polygon):
            found[cell] += (number,)
    return dict(found)


def by_cell(whole):
    return {
        cell: part
        for part, cells in zip(whole.parts, whole.cells(), strict=True)
        for cell in zip(*(each.tolist() for each in unpack(cells)), strict=True)
    }


def by_tile(whole):
    return {
        tile: part
        for part, tiles in zip(whole.parts, whole.tiles(), strict=True)
        for tile in zip(*(each.tolist() for each in unpack_tiles(tiles)), strict=True)
    }


def tiles_by_definition(answers):
    """Each cell's largest tile whose cells all have its answer."""
    counts = defaultdict(int)
    for (row, column), part in answers.items():
        for shift in (0, 1, 2, 3, 5, 7):
            counts[shift, row >> shift, column >> shift, part] += 1
    full = {key for key, count in counts.items() if count == 4 ** key[0]}
    larger = {0: 1, 1: 2, 2: 3, 3: 5, 5: 7}
    return {
        (s, row, column): part
        for s, row, column, part in full
        if s == 7 or (larger[s], row >> larger[s] - s, column >> larger[s] - s, part) not in full
    }


@pytest.mark.parametrize("place", PLACES)
def test_overlaps_and_tiles_are_those_that_shapely_gives(place):
    rng = np.random.default_rng(len(place))
    polygons = [blob(rng, *PLACES[place], reach) for reach in (0.9, 0.3, 0.3, 0.1)]
    shapes, expected = list(map(Polygon, polygons)), combinations(polygons)
    whole = divide(GRID, shapes, None, 10**6, tiled=True)
    assert by_cell(whole) == expected
    assert by_tile(whole) == tiles_by_definition(expected)
    assert sum(whole.tiling.counts().values()) == len(by_tile(whole))
    ranked = divide(GRID, shapes, [0, 1, 2, 3], 10**6, tiled=True)
    if len(winners := {part[-1:] for part in expected.values()}) == len(shapes):
        assert by_tile(ranked) == tiles_by_definition({c: p[-1:] for c, p in expected.items()})
    assert len(winners) > 2


def test_the_largest_tiles_are_used_and_none_crosses_the_antimeridian():
    polygon = shapely.box(177.5, -1.3, 182.2, 0.02)
    tiles = by_tile(divide(GRID, [Polygon(polygon)], [0], 10**6, tiled=True))
    assert tiles == tiles_by_definition(combinations([polygon]))
    assert {tile for tile in tiles if tile[0] == 7} == {(7, -1, -140), (7, -1, 139)}


@pytest.mark.parametrize(("edge", "shared"), [(0.05, 0), (0.053, 10)])
def test_neighbours_share_only_the_cells_that_their_edge_cuts(edge, shared):
    polygons = [shapely.box(0, 0, edge, 0.1), shapely.box(edge, 0, 0.1, 0.1)]
    found = by_cell(divide(GRID, list(map(Polygon, polygons)), None, 1000))
    assert found == combinations(polygons)
    assert list(found.values()).count((0, 1)) == shared


def test_a_deep_stack_keeps_every_area():
    rng = np.random.default_rng(3)
    polygons = [blob(rng, 4, 50, 0.1) for _ in range(150)] * 2
    found = by_cell(divide(GRID, list(map(Polygon, polygons)), None, 10**6))
    assert found == combinations(polygons)
    assert max(map(len, found.values())) > 250


def test_rings_of_one_circle_exclude_each_other():
    shapes = [Ring(50, 4, 300, number, 3) for number in (1, 2, 3)] + [Circle(50, 4, 400)]
    found = set(by_cell(divide(FINE, shapes, None, 10**6)).values())
    assert found == {(0, 3), (1, 3), (2, 3), (3,)}


def test_too_many_combinations_are_refused_at_the_stated_limit():
    def lattice(count):
        bars = [shapely.box(n / 50, 0, n / 50 + 0.01, 4) for n in range(100)]
        return list(
            map(Polygon, bars + [shapely.box(0, n / 100, 2, (n + 1) / 100) for n in range(count)])
        )

    assert len(divide(GRID, lattice(200), None, 10**6).parts) == 300 + 20_000
    with pytest.raises(TooManyCombinations, match="20,000 combinations"):
        divide(GRID, lattice(201), None, 10**6)


def test_a_country_is_tiled_without_listing_its_cells(monkeypatch):
    members = runs.Runs.members

    def few_members(self):
        assert self.lengths.sum() < 10**6
        return members(self)

    monkeypatch.setattr(runs.Runs, "members", few_members)
    whole = divide(FINE, [Polygon(shapely.box(3.0001, 49.5001, 5.9999, 51.4999))], [0], 10**6, True)
    shifts, _, _ = unpack_tiles(whole.tiles()[0])
    assert (4**shifts).sum() == whole.cell_counts[0] == 15_000 * 10_000


def test_the_limit_on_tiles_is_exact():
    shapes = [Polygon(shapely.box(0, 0, 0.03, 0.03))]  # one tile of four cells, and five cells
    assert divide(GRID, shapes, [0], 6, tiled=True).cell_counts == [9]
    with pytest.raises(TooManyTiles, match="6 tiles and the limit is 5"):
        divide(GRID, shapes, [0], 5, tiled=True)


def test_far_too_many_tiles_are_refused_without_a_whole_scan(monkeypatch):
    rng = np.random.default_rng(0)
    shapes = [Circle(lat, lon, 2000) for lat, lon in rng.uniform((40, 0), (50, 20), (400, 2))]
    exact = sum(divide(FINE, shapes, [0] * 400, 10**6, tiled=True).tiling.counts().values())
    monkeypatch.delattr(dividing.Scanner, "scan_whole")
    with pytest.raises(TooManyTiles) as refusal:
        divide(FINE, shapes, [0] * 400, exact // 2, tiled=True)
    assert 0.7 * exact < refusal.value.count < 1.1 * exact
    with pytest.raises(TooMany, match="outline"):
        divide(FINE, [Circle(0, 0, 9e6)] * 6, [0] * 6, 10**9, tiled=True)
