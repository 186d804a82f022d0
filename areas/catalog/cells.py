"""Which cells a set's areas take, and what filter they come to.

Only `Ground.members` lists anything, and for a tiled set it lists tiles. All else is counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from protocol import coverage
from protocol.core.cells import Cells
from protocol.core.grid import Grid
from protocol.core.layouts import Size
from protocol.core.provider import Meaning
from protocol.core.suites import SUITES, TILED_CURVE
from protocol.errors import ProtocolError

USUAL_CELL_SIZES = (0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
LARGE_FILTER_BYTES = 5_000_000
_FEW_CELLS = 4
_BUILDING_SQUARE_METRES = 100 * 100
_BLOCK_SQUARE_METRES = 200 * 200


@dataclass(frozen=True)
class Forecast:
    cells: int
    slots: int
    bytes: int
    seconds: float
    """A rough build time on one core."""
    tiles: int | None = None


@dataclass(frozen=True)
class Piece:
    """All the cells that give one answer: an area alone, or areas that overlap."""

    areas: tuple[Area, ...]
    cells: int
    square_metres: float

    @property
    def reveals_position(self) -> bool:
        """Whether it is so small that a hit on it amounts to a position."""
        return self.cells <= _FEW_CELLS or self.square_metres <= _BUILDING_SQUARE_METRES

    @property
    def is_small(self) -> bool:
        """Whether its size is worth a word, as that of an ordinary 100 m circle is."""
        return self.reveals_position or self.square_metres <= _BLOCK_SQUARE_METRES


@dataclass(frozen=True)
class Answers:
    """What a report can tell, apart from where on Earth that is."""

    areas: Sequence[Area]
    pieces: Sequence[Piece]

    def wholes(self) -> list[Piece]:
        """Each area with all its cells, whichever others share them."""
        cells = dict.fromkeys(map(id, self.areas), 0)
        ground = dict.fromkeys(cells, 0.0)
        for piece in self.pieces:
            for area in piece.areas:
                cells[id(area)] += piece.cells
                ground[id(area)] += piece.square_metres
        return [Piece((area,), cells[id(area)], ground[id(area)]) for area in self.areas]

    def slivers(self) -> list[Piece]:
        """The small pieces that overlaps make, and that tell more than any of their areas does.

        Smallest first. A shop inside a mall makes none, and nor does the larger half of an area
        unless it amounts to a position.
        """
        cells = {id(whole.areas[0]): whole.cells for whole in self.wholes()}
        found = []
        for piece in self.pieces:
            least = min(cells[id(area)] for area in piece.areas)
            is_half = piece.is_small and 2 * piece.cells <= least
            if is_half or (piece.reveals_position and piece.cells < least):
                found.append(piece)
        return sorted(found, key=lambda piece: piece.square_metres)


@dataclass(frozen=True)
class Ground:
    area_set: AreaSet
    areas: Sequence[Area]
    partition: coverage.Partition

    @cached_property
    def cells_by_area(self) -> list[int]:
        """For each area, in how many cells it is hit."""
        counts = [0] * len(self.areas)
        for part, cells in zip(self.partition.parts, self.partition.cell_counts, strict=True):
            for number in part:
                counts[number] += cells
        return counts

    @cached_property
    def forecast(self) -> Forecast:
        is_tiled = self.area_set.protocol_suite.is_tiled
        tiles = sum(self.partition.tiling.counts().values()) if is_tiled else None
        return forecast(self.area_set, sum(self.partition.cell_counts), tiles)

    @property
    def size(self) -> Size:
        return self.area_set.filter_size(self.forecast.tiles or self.forecast.cells)

    def pieces(self) -> list[Piece]:
        """Those that have a cell."""
        whole, pieces = self.partition, []
        for part, cells, lat in zip(whole.parts, whole.cell_counts, whole.latitudes(), strict=True):
            if cells:
                width, height = whole.grid.metres(lat)
                areas = tuple(self.areas[number] for number in part)
                pieces.append(Piece(areas, cells, cells * width * height))
        return pieces

    def answers(self) -> Answers:
        return Answers(self.areas, self.pieces())

    def members(self) -> dict[Meaning, Cells]:
        """Cells or tiles by the ids of stored areas, in rising priority, as a filter takes them."""
        whole = self.partition
        listed = whole.tiles() if self.area_set.protocol_suite.is_tiled else whole.cells()
        pairs = sorted(
            zip(whole.parts, listed, strict=True), key=lambda pair: self.areas[pair[0][0]].priority
        )
        return {self._meaning(part): members for part, members in pairs}

    def _meaning(self, part: tuple[int, ...]) -> Meaning:
        ids: tuple[int, ...] = tuple(self.areas[number].pk for number in part)
        # A tuple, even of one, tells the reader that this filter counts overlaps.
        return ids if self.area_set.counts_overlaps else ids[0]


def forecast(area_set: AreaSet, cells: int, tiles: int | None = None) -> Forecast:
    suite, size = area_set.protocol_suite, area_set.filter_size(tiles or cells)
    seconds = 0.5 + size.slot_count * suite.layout.entries_per_slot * suite.cipher.seconds_each
    return Forecast(cells, size.slot_count, suite.filter_bytes(size), seconds, tiles)


def ground_of(area_set: AreaSet, areas: Sequence[Area] | None = None) -> Ground:
    """Of these areas, or else the stored ones. Neither argument need be saved."""
    if areas is None:
        areas = list(area_set.areas.all()) if area_set.pk else []
    suite = area_set.protocol_suite
    try:
        ground = divided(area_set, areas, suite.most_members)
    except coverage.TooMany as error:
        raise too_many_cells(area_set, error) from None
    if (size := ground.forecast.bytes) > suite.most_bytes:
        raise Refusal(
            f"The filter would take {size // 10**6:,} MB, and devices accept "
            f"{suite.most_bytes // 10**6} MB; choose fewer slots.",
            "too_large",
        )
    return ground


def divided(area_set: AreaSet, areas: Sequence[Area], most_members: int) -> Ground:
    """Raises `coverage.TooMany` past that many cells, or tiles if the set is tiled."""
    shapes, is_tiled = [area.shape for area in areas], area_set.protocol_suite.is_tiled
    priorities = None if area_set.counts_overlaps else [area.priority for area in areas]
    try:
        whole = coverage.divide(area_set.grid, shapes, priorities, most_members, is_tiled)
    except coverage.TooManyCombinations as error:
        raise Refusal(str(error), "too_many_combinations") from None
    return Ground(area_set, areas, whole)


def stored_forecast(area_set: AreaSet) -> Forecast | None:
    """Of the set as the database has it. None if it has no areas, or cannot be built."""
    stored = AreaSet.objects.filter(pk=area_set.pk).first()
    try:
        return ground_of(stored).forecast if stored and stored.areas.exists() else None
    except (Refusal, ProtocolError):
        return None


def too_many_cells(area_set: AreaSet, error: coverage.TooMany) -> Refusal:
    remedies = []
    if isinstance(error, coverage.TooManyCells):
        roomy = (s for s in SUITES.values() if s is TILED_CURVE or s.most_members >= error.count)
        remedies += [f"the suite {suite.name}" for suite in roomy]
    for degrees in USUAL_CELL_SIZES:
        shrinking = (area_set.grid.size / Grid.from_degrees(degrees).size) ** error.growth
        # The margin is for edges, whose cells shrink more slowly than the inside's.
        if error.count * shrinking * 1.25 <= error.limit:
            remedies.append(f"a cell size of {degrees:g}")
            break
    remedy = " or ".join([*remedies, "smaller areas"])
    return Refusal(
        f"The areas cover about {error.count:,} {error.what} of {area_set.cell_size:g} degrees, "
        f"and {area_set.suite} takes {error.limit:,}; try {remedy}. The cell size is the set's "
        f"precision, now {area_set.grid.metres(0)[1]:,.0f} m, and the suite its encryption method."
        + (" A tile is a square block of cells." if error.what == "tiles" else ""),
        "too_many_cells",
    )
