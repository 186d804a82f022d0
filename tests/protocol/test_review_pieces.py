"""The review's geometry on random lists, against shapely and the ellipsoid."""

import random
from itertools import product

import numpy as np
import pytest
import shapely
from pyproj import Geod

from benchmarks._lists import numbered
from protocol.core.cells import pack_tiles
from protocol.core.grid import Grid
from protocol.review import review
from protocol.review.partition import Partition
from protocol.review.pieces import Pieces

SPHERE, EARTH = Geod(a=6_371_008.8, f=0), Geod(ellps="WGS84")
FRAME = 32_000  # units, which every tile here divides


def random_list(seed, size, south):
    """A proposal, and in units the shape of each answer and of the outside near them."""
    chance, tiles, boxes = random.Random(seed), ([], [], []), ([], [], [])

    def place(shift, row, column):
        side = size << shift
        if shift and (FRAME % side or chance.random() < 0.75):
            for r, c in product((0, 1), repeat=2):
                place(shift - 1, 2 * row + r, 2 * column + c)
        elif (answer := chance.randrange(4)) < 3:
            tiles[answer].append(int(pack_tiles(shift, row, column)))
            boxes[answer].append(shapely.box(*np.array([column, row, column + 1, row + 1]) * side))

    for row, column in product((0, 1), (-1, 0)):
        place(3, south // (size << 3) + row, column)
    shapes = [shapely.union_all(each) for each in boxes]
    around = shapely.box(-2 * FRAME, south - FRAME, 2 * FRAME, south + 3 * FRAME)
    outside = around - shapely.union_all(shapes)
    return numbered(Grid(size), [np.array(each) for each in tiles]), [*shapes, outside]


def polygons(shapes):
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return [part for part in parts if part.area]


def ground(shape, geod=SPHERE):
    degrees = shapely.transform(shapely.segmentize(shape, 1000), lambda points: points / 1e7)
    return geod.geometry_area_perimeter(shapely.orient_polygons(degrees))[0]


def assert_same_pieces(partition, expected):
    """But for the largest, which is the rest of the globe."""
    expected = sorted(map(ground, expected))[:-1]
    assert np.sort(Pieces(partition).ground)[:-1] == pytest.approx(expected, rel=1e-4)


SOUTHS = [0, 508_000_000, -700_000_000]


@pytest.mark.parametrize("seed, south", list(product(range(3), SOUTHS)))
def test_pieces_and_ground_agree_with_shapely(seed, south):
    proposal, shapes = random_list(seed, 1000, south)
    partition = Partition.of(proposal.tiles)
    assert_same_pieces(partition, polygons(shapes))
    assert_same_pieces(partition.transposed().transposed(), polygons(shapes))
    on_earth = [ground(shape, EARTH) for shape in shapes[:-1]]
    assert review(proposal, []).answers.ground == pytest.approx(on_earth, rel=0.01)


@pytest.mark.parametrize("south, size", list(product(SOUTHS, [1000, 1250, 2000])))
def test_slivers_agree_with_shapely_whatever_the_cell_sizes(south, size):
    (now, new), (before, old) = random_list(1, 1000, south), random_list(2, size, south)
    cuts = [(cut, a, b) for a, b in product(polygons(new), polygons(old)) for cut in common(a, b)]
    crossed = Partition.of(now.tiles).crossed(Partition.of(before.tiles))
    assert_same_pieces(crossed, [cut for cut, *_ in cuts])
    small = [c for c, a, b in cuts if c.area < min(a.area, b.area) and ground(c) < 15_000]
    [flag] = [flag for flag in review(now, [before]).flags if flag.kind == "sliver"]
    points = shapely.multipoints([np.array(place.point[::-1]) * 1e7 for place in flag.places])
    assert flag.count == len(small) and all(shapely.intersects(small, points))


def common(a, b):
    return polygons([a & b]) if a.intersects(b) else []
