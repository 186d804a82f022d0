"""The geohashes of one length as a grid, and groups of its cells as runs along rows.

Rows count from the south and columns from 180° west. Columns may run past the antimeridian, and
wrap only when a cell is named. Distances are on a sphere.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pygeohash

from protocol.errors import ProtocolError

LONGEST = 12
MOST_CELLS = 50_000
"""How many cells of one length a shape or a distance may come to."""
METRES_PER_DEGREE = 111_195
Run = tuple[int, int, int]
"""A row, and its first and last column."""


class TooLarge(ProtocolError):
    def __init__(self) -> None:
        super().__init__(
            f"That takes more than {MOST_CELLS:,} cells; "
            "choose shorter geohashes, a smaller shape or a smaller distance."
        )


def geohash(lat: float, lon: float, length: int) -> str:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        raise ProtocolError("Give a latitude from -90 to 90 and a longitude from -180 to 180.")
    if not 1 <= length <= LONGEST:
        raise ProtocolError(f"A geohash has 1 to {LONGEST} characters, not {length}.")
    return pygeohash.encode(lat, lon, length)


@dataclass(frozen=True)
class Raster:
    length: int

    @property
    def rows(self) -> int:
        return 1 << 5 * self.length // 2

    @property
    def columns(self) -> int:
        return 1 << (5 * self.length + 1) // 2

    @property
    def height(self) -> float:
        return 180 / self.rows

    @property
    def width(self) -> float:
        return 360 / self.columns

    def locate(self, lat: float, lon: float) -> tuple[int, int]:
        return min(int((lat + 90) // self.height), self.rows - 1), int((lon + 180) // self.width)

    def names(self, runs: Iterable[Run]) -> Iterator[str]:
        height, width, columns = self.height, self.width, self.columns
        for row, first, last in runs:
            lat = (row + 0.5) * height - 90
            for column in range(first, min(last + 1, first + columns)):
                yield pygeohash.encode(lat, (column % columns + 0.5) * width - 180, self.length)

    def steps_to_widen(self, runs: list[Run], metres: float) -> int:
        return len(runs) * (2 * self._rows_within(metres) + 1)

    def widened(self, runs: list[Run], metres: float) -> list[Run]:
        """These cells and their neighbours' neighbours, as far as the gap is under `metres`."""
        if not 0 <= metres < math.inf:
            raise ProtocolError("The distance must be a number of metres, 0 or more.")
        if self.steps_to_widen(runs, metres) > MOST_CELLS:
            raise TooLarge
        wide = merged(near for run in runs for near in self._around(run, metres))
        if count(wide) > MOST_CELLS:
            raise TooLarge
        return wide

    def _rows_within(self, metres: float) -> int:
        return math.ceil(metres / METRES_PER_DEGREE / self.height)

    def _around(self, run: Run, metres: float) -> Iterator[Run]:
        (row, first, last), reach = run, self._rows_within(metres)
        height, width, rows = self.height, self.width, self.rows
        for other in range(max(row - reach, 0), min(row + reach + 1, rows)):
            gap = max(abs(other - row) - 1, 0) * height
            # The haversine formula solved for longitude, where each row is narrowest.
            spare = max(_haversine(min(metres / METRES_PER_DEGREE, 180)) - _haversine(gap), 0)
            narrowing = _narrowest(row, height) * _narrowest(other, height)
            across = math.degrees(2 * math.asin(math.sqrt(min(spare / narrowing, 1))))
            columns = math.ceil(across / width)
            yield other, first - columns, last + columns


def merged(runs: Iterable[Run]) -> list[Run]:
    joined: list[Run] = []
    for row, first, last in sorted(runs):
        if joined and joined[-1][0] == row and first <= joined[-1][2] + 1:
            joined[-1] = row, joined[-1][1], max(last, joined[-1][2])
        else:
            joined.append((row, first, last))
    return joined


def count(runs: Iterable[Run]) -> int:
    return sum(last - first + 1 for _, first, last in runs)


def _haversine(degrees: float) -> float:
    return math.sin(math.radians(degrees) / 2) ** 2


def _narrowest(row: int, height: float) -> float:
    south = row * height - 90
    return math.cos(math.radians(max(abs(south), abs(south + height))))
