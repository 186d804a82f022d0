"""Lengths and ground on a sphere, which are within 1% of those on the real Earth.

Coordinates are whole units of 1e-7 degree, x from the antimeridian and y from the south pole. Every
grid's lines fall on them, so lists of different cell sizes can be compared exactly.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from protocol.core.grid import METRES_PER_DEGREE, UNITS_PER_DEGREE
from protocol.core.proposals import TileList

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

WIDTH, HEIGHT = 360 * UNITS_PER_DEGREE, 180 * UNITS_PER_DEGREE
METRES = METRES_PER_DEGREE / UNITS_PER_DEGREE
"""In a unit, from south to north."""
_RADIANS = math.pi / HEIGHT


def eastward_metres(y: Ints | Floats) -> Floats:
    """In a unit, from west to east."""
    return METRES * np.sin(y * _RADIANS)


class Boxes(NamedTuple):
    west: Ints
    south: Ints
    east: Ints
    north: Ints

    @classmethod
    def of(cls, tiles: TileList) -> tuple[Self, Ints]:
        """The tiles, with those of one size and answer joined along rows; and their answers."""
        side = tiles.grid.size << tiles.shifts
        west, south = tiles.columns * side + WIDTH // 2, tiles.rows * side + HEIGHT // 2
        opens = np.ones(len(tiles) + 1, dtype=bool)
        opens[1:-1] = np.diff(tiles.columns) != 1
        for values in (tiles.shifts, tiles.rows, tiles.answers):
            opens[1:-1] |= np.diff(values) != 0
        first, last = opens[:-1], opens[1:]
        boxes = cls(west[first], south[first], (west + side)[last], (south + side)[last])
        return boxes, tiles.answers[first]

    def at(self, which: Ints | Bools) -> "Boxes":
        return Boxes(*(side[which] for side in self))

    @property
    def middle(self) -> tuple[Ints, Ints]:
        return (self.west + self.east) // 2, (self.south + self.north) // 2

    @property
    def ground(self) -> Floats:
        """In square metres."""
        height = 2 * np.sin((self.north - self.south) * _RADIANS / 2) / _RADIANS * METRES
        width = (self.east - self.west) * eastward_metres((self.south + self.north) / 2)
        return np.asarray(width * height)

    @property
    def diagonal(self) -> Floats:
        """In metres, with the width taken where it is greatest."""
        widest = eastward_metres(np.clip(HEIGHT // 2, self.south, self.north))
        return np.hypot((self.east - self.west) * widest, (self.north - self.south) * METRES)

    def around(self, groups: Ints, count: int) -> "Boxes":
        """A box around each group. One that is narrower across the antimeridian runs past it."""
        turn = np.where(self.west < WIDTH // 2, WIDTH, 0)
        plain, turned = (_spans(self.west + t, self.east + t, groups, count) for t in (0, turn))
        west, east = np.where(turned[1] - turned[0] < plain[1] - plain[0], turned, plain)
        south, north = _spans(self.south, self.north, groups, count)
        return Boxes(west, south, east, north)

    def degrees(self, index: int) -> tuple[float, float, float, float]:
        """South, west, north and east."""
        west, south, east, north = (int(side[index]) for side in self)
        return (*position(west, south), *position(east, north))


def position(x: int, y: int) -> tuple[float, float]:
    """Latitude and longitude."""
    return (y - HEIGHT // 2) / UNITS_PER_DEGREE, (x - WIDTH // 2) / UNITS_PER_DEGREE


def _spans(lows: Ints, highs: Ints, groups: Ints, count: int) -> Ints:
    spans = np.repeat([[2 * WIDTH], [0]], count, axis=1)
    np.minimum.at(spans[0], groups, lows)
    np.maximum.at(spans[1], groups, highs)
    return spans
