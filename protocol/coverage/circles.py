"""The cells of circles and rings, row by row.

Distance from a point grows with the difference in longitude, so a circle meets each parallel in one
stretch, centred on its own meridian. That holds across the antimeridian and around a pole.
A `rough` raster measures widths on a sphere: much faster, and within about a percent.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from pyproj import Geod

from protocol.core.grid import METRES_PER_DEGREE, Grid
from protocol.coverage import runs
from protocol.coverage.runs import Floats, Ints, Runs
from protocol.coverage.shapes import Circle, Ring
from protocol.errors import ProtocolError

WGS84 = Geod(ellps="WGS84")
EARTH_RADIUS = math.degrees(METRES_PER_DEGREE)
REFINEMENTS = 3
"""Each gains more than two digits on a first guess that has two."""
ROUGH_ROWS = 256
QUICK_ROWS = 20_000


class CircleRaster:
    def __init__(self, grid: Grid, circle: Circle, rough: bool = False) -> None:
        self.grid, self.circle, self.rough = grid, circle, rough
        self.south, self.north = self._reach(-90), self._reach(90)
        sine = math.sin(math.radians(circle.lat)) / math.cos(circle.radius / EARTH_RADIUS)
        widest = math.degrees(math.asin(max(-1, min(1, sine))))
        self.widest = max(self.south, min(self.north, widest))

    def bands(self) -> Runs:
        scale = self.grid.per_degree
        return Runs(
            runs.floor(np.array([self.south * scale])), runs.ceil(np.array([self.north * scale]))
        )

    def masses(self) -> tuple[Runs, Floats]:
        bands = self.bands()
        degrees = self.area() / math.cos(math.radians((self.south + self.north) / 2))
        return bands, bands.lengths + np.array([degrees * self.grid.per_degree**2])

    def area(self) -> float:
        return area_within(self.circle.radius)

    def interior(self) -> tuple[float, float]:
        return self.circle.lat, self.circle.lon

    def scan(self, rows: Ints) -> tuple[Runs, Runs]:
        touched = runs.from_columns(self.grid, rows, *self.columns(rows))
        if self.rough:
            return touched, touched
        scale = self.grid.per_degree
        half = self.half_widths((rows + 0.5) / scale) * scale
        middle = self.circle.lon * scale - 0.5
        wests, easts = runs.ceil(middle - half), runs.ceil(middle + half)
        return touched, runs.from_columns(self.grid, rows, wests, easts)

    def columns(self, rows: Ints) -> tuple[Ints, Ints]:
        """Each row's first column and the one after its last, not wrapped."""
        scale = self.grid.per_degree
        souths, norths = rows / scale, (rows + 1) / scale
        lats, where = np.unique(
            np.concatenate([souths, norths, np.clip(self.widest, souths, norths)]),
            return_inverse=True,
        )
        half = self.half_widths(lats)[where].reshape(3, -1).max(axis=0) * scale
        middle = self.circle.lon * scale
        return runs.floor(middle - half), runs.ceil(middle + half)

    def half_widths(self, lats: Floats) -> Floats:
        """How many degrees east the circle reaches at each latitude, from 0 to 180.

        On a sphere the haversine of the distance is linear in that of the longitude. On the
        ellipsoid it nearly is, so rescaling the sphere's answer converges fast.
        """
        lat = self.circle.lat
        due_north = self._haversine_to(lats, np.zeros_like(lats))
        spare = np.maximum(math.sin(self.circle.radius / EARTH_RADIUS / 2) ** 2 - due_north, 0)
        share = np.minimum(spare / (math.cos(math.radians(lat)) * np.cos(np.radians(lats))), 1)
        for _ in range(0 if self.rough else REFINEMENTS):
            gained = self._haversine_to(lats, _degrees(share)) - due_north
            share = np.minimum(share * spare / np.where(gained > 0, gained, spare + 1e-300), 1)
        return _degrees(share)

    def _haversine_to(self, lats: Floats, lons: Floats) -> Floats:
        if self.rough:
            offsets = lats - self.circle.lat
            metres = offsets * _meridian_degree((lats + self.circle.lat) / 2)
        else:
            origin = np.zeros_like(lats)
            metres = WGS84.inv(origin, origin + self.circle.lat, lons, lats)[2]
        return np.square(np.sin(metres / EARTH_RADIUS / 2))

    def _reach(self, pole: int) -> float:
        lat, radius = self.circle.lat, self.circle.radius
        if WGS84.inv(0, lat, 0, pole)[2] <= radius:
            return pole
        return float(WGS84.fwd(0, lat, 90 - pole, radius)[1])


class RingRaster:
    """The circle's cells whose Manhattan distance from its middle cell is in the ring's classes."""

    def __init__(self, grid: Grid, ring: Ring, rough: bool = False) -> None:
        self.grid = grid
        circle = Circle(ring.lat, math.remainder(ring.lon, 360), ring.radius)
        self.disc = CircleRaster(grid, circle, rough)
        self.row, self.column = _middle(grid, circle)
        classes = _count_classes(grid, circle, rough)
        if rough and ring.count > classes / 2 and self.disc.bands().lengths[0] < QUICK_ROWS:
            classes = _count_classes(grid, circle, False)
        if ring.count > classes:
            raise _too_many_rings(grid, ring, classes)
        self.nearest = _classes_within(ring.number - 1, ring.count, classes)
        self.farthest = _classes_within(ring.number, ring.count, classes) - 1

    def bands(self) -> Runs:
        return Runs(
            np.maximum(_rows(self.disc).starts, self.row - self.farthest),
            np.minimum(_rows(self.disc).stops, self.row + self.farthest + 1),
        )

    def masses(self) -> tuple[Runs, Floats]:
        diamonds = 2.0 * ((self.farthest + 1) ** 2 - self.nearest**2)
        return self.bands(), np.minimum(self.disc.masses()[1], diamonds)

    def area(self) -> float:
        rows, _ = runs.locate(self.grid, self._whole.starts)
        narrowing = np.cos(np.radians((rows + 0.5) * self.grid.degrees))
        return float(self._whole.lengths @ narrowing) * self.grid.degrees**2

    def interior(self) -> tuple[float, float]:
        return self.disc.interior()

    def scan(self, rows: Ints) -> tuple[Runs, Runs]:
        """A ring is made of whole cells, so it holds all their centres."""
        west, east = _steps(self.disc, rows)
        climb = np.abs(rows - self.row)
        near, far = np.maximum(self.nearest - climb, 0), self.farthest - climb
        wests = np.concatenate([-np.minimum(far, west), near]) + self.column
        easts = np.concatenate([-near, np.minimum(far, east)]) + self.column + 1
        found = runs.merge(runs.from_columns(self.grid, np.tile(rows, 2), wests, easts))
        return found, found

    @cached_property
    def _whole(self) -> Runs:
        return self.scan(self.bands().members())[0]


def area_within(radius: float) -> float:
    """In square degrees of the equator."""
    return 4 * math.pi * math.degrees(math.sin(radius / EARTH_RADIUS / 2)) ** 2


def _degrees(haversine: Floats) -> Floats:
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(haversine))))


def _meridian_degree(lats: Floats) -> Floats:
    """The metres in a degree of latitude."""
    squeeze = 1 - WGS84.es * np.sin(np.radians(lats)) ** 2
    return np.asarray(math.radians(WGS84.a) * (1 - WGS84.es) / squeeze**1.5)


def _middle(grid: Grid, circle: Circle) -> tuple[int, int]:
    """The cell that holds the centre, its column on the centre's side of the antimeridian."""
    row, column = grid.cell(circle.lat, circle.lon)
    turns = round((circle.lon - column * grid.degrees) / 360)
    return row, column + turns * 360 * grid.per_degree


def _rows(disc: CircleRaster) -> Runs:
    row, _ = _middle(disc.grid, disc.circle)
    bands = disc.bands()
    return Runs(np.minimum(bands.starts, row), np.maximum(bands.stops, row + 1))


def _steps(disc: CircleRaster, rows: Ints) -> tuple[Ints, Ints]:
    """How many cells each row has west and east of the middle column, the short way round."""
    _, column = _middle(disc.grid, disc.circle)
    wests, easts = disc.columns(rows)
    half_turn = 180 * disc.grid.per_degree
    return np.clip(column - wests, 0, half_turn), np.clip(easts - 1 - column, 0, half_turn)


@lru_cache(maxsize=1024)
def _count_classes(grid: Grid, circle: Circle, rough: bool) -> int:
    """The paper's σ + 1."""
    disc = CircleRaster(grid, circle, rough)
    (first,), (stop,) = _rows(disc)
    count = min(stop - first, ROUGH_ROWS) if rough else stop - first
    rows = np.linspace(first, stop - 1, count).round().astype(np.int64)
    climb = np.abs(rows - _middle(grid, circle)[0])
    return int((climb + np.maximum(*_steps(disc, rows))).max()) + 1


def _classes_within(rings: int, count: int, classes: int) -> int:
    """How many classes the inner `rings` hold. Those left over go to the outermost rings."""
    each, left_over = divmod(classes, count)
    return rings * each + max(0, rings - (count - left_over))


def _too_many_rings(grid: Grid, ring: Ring, classes: int) -> ProtocolError:
    return ProtocolError(
        f"{ring.count:,} rings do not fit in a radius of {ring.radius:,.10g} m with cells of "
        f"{grid.degrees:g} degrees. Ask for at most {classes:,}, or use a larger radius or "
        "smaller cells."
    )
