"""The cells of many circles at once. One by one, a small circle costs far more than its cells."""

import numpy as np

from protocol.core.grid import METRES_PER_DEGREE, Grid
from protocol.coverage import runs
from protocol.coverage.circles import EARTH_RADIUS, WGS84
from protocol.coverage.polygons import Columns
from protocol.coverage.runs import Floats, Ints, Runs
from protocol.coverage.shapes import Circle

_TIGHTEST_CURVE = WGS84.a * (1 - WGS84.es)
"""The earth's least radius of curvature, in metres."""
_SHORTFALL = (_TIGHTEST_CURVE**-2 - (WGS84.a**2 / WGS84.b) ** -2) / 24
"""Times the cube of a radius: the most metres by which a chord makes it too short."""


def is_exact(grid: Grid, circle: Circle) -> bool:
    """Whether `Discs` measures it to a billionth of a cell.

    A speck may lie within a grid line's tolerance, and near a pole cells are too narrow.
    """
    allowed = 1e-9 * grid.degrees * METRES_PER_DEGREE
    return abs(circle.lat) <= 80 and circle.radius >= 1 and _SHORTFALL * circle.radius**3 <= allowed


class Discs:
    """Circles measured by chords through the earth, which need no iteration.

    They are never too large. A radius of 10 km is a hundredth of a millimetre short.
    """

    def __init__(self, grid: Grid, circles: Floats, numbers: Ints) -> None:
        """`circles` has rows of longitude, latitude and radius, and `numbers` names them."""
        self.scale, self.numbers = grid.per_degree, numbers
        self.lons, self.lats, radii = circles.T
        self.chords = 2 * _TIGHTEST_CURVE * np.sin(radii / _TIGHTEST_CURVE / 2)
        self.out, self.up = _from_axis(self.lats)
        sine = np.sin(np.radians(self.lats)) / np.cos(radii / EARTH_RADIUS)
        self.widest = np.degrees(np.arcsin(np.clip(sine, -1, 1)))
        south, north = (self._reach(radii, side) * self.scale for side in (-1, 1))
        self.bands = Runs(runs.floor(south), runs.ceil(north))

    def touched(self, rows: Ints) -> Columns:
        discs, rows = self._meetings(rows)
        lats = np.clip(self.widest[discs], rows / self.scale, (rows + 1) / self.scale)
        half, middle = self._half_widths(discs, lats), self.lons[discs] * self.scale
        easts = np.where(half > 0, runs.ceil(middle + half), runs.floor(middle))
        return Columns(self.numbers[discs], rows, runs.floor(middle - half), easts)

    def centred(self, rows: Ints) -> Columns:
        discs, rows = self._meetings(rows)
        half = self._half_widths(discs, (rows + 0.5) / self.scale)
        middle = self.lons[discs] * self.scale - 0.5
        wests, easts = runs.ceil(middle - half), runs.ceil(middle + half)
        return Columns(self.numbers[discs], rows, wests, easts)

    def _meetings(self, rows: Ints) -> tuple[Ints, Ints]:
        spans = self.bands.within(rows)
        return np.repeat(np.arange(len(self.lats)), spans.lengths), rows[spans.members()]

    def _half_widths(self, discs: Ints, lats: Floats) -> Floats:
        """In cells."""
        (out, up), own_out = _from_axis(lats), self.out[discs]
        spare = self.chords[discs] ** 2 - (out - own_out) ** 2 - (up - self.up[discs]) ** 2
        share = np.clip(spare / (4 * out * own_out), 0, 1)
        return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(share))) * self.scale)

    def _reach(self, radii: Floats, side: int) -> Floats:
        middle = np.radians(self.lats) + side * radii / EARTH_RADIUS / 2
        curve = _TIGHTEST_CURVE / (1 - WGS84.es * np.sin(middle) ** 2) ** 1.5
        return np.asarray(np.clip(self.lats + side * np.degrees(radii / curve), -90, 90))


def _from_axis(lats: Floats) -> tuple[Floats, Floats]:
    """Metres out from the earth's axis, and up from the plane of the equator."""
    sine, cosine = np.sin(np.radians(lats)), np.cos(np.radians(lats))
    normal = WGS84.a / np.sqrt(1 - WGS84.es * sine**2)
    return normal * cosine, normal * (1 - WGS84.es) * sine
