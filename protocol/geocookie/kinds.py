"""The kinds that are more than a label: hierarchical, public and concealed Geocookies."""

import copy
import math
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from protocol.errors import ProtocolError
from protocol.geocookie.cookies import FEWEST_BITS, FULL_RATE, MOST_BITS, Full, Geocookie, Kind

MOST_LEVELS = 8
MOST_DECOYS = 10_000


@dataclass
class Hierarchy:
    """The same places, coarse to fine. Any level can be shown alone."""

    levels: list[Geocookie]

    def __post_init__(self) -> None:
        _check_level_count(len(self.levels))
        if any(level.kind is not Kind.HIERARCHICAL for level in self.levels):
            raise ProtocolError("Only Geocookies of the hierarchical kind can be joined.")
        if any(coarse.longest >= fine.longest for coarse, fine in pairwise(self.levels)):
            raise ProtocolError("Each level must have longer geohashes than the one before it.")

    def add(self, lat: float, lon: float) -> None:
        """Adds to every level, or to none."""
        levels = copy.deepcopy(self.levels)
        for level in levels:
            level.add(lat, lon)
        self.levels = levels

    def to_text(self) -> str:
        return ".".join(level.to_text() for level in self.levels)

    @classmethod
    def parse(cls, text: str) -> Self:
        _check_level_count(text.count(".") + 1)
        return cls([Geocookie.parse(part) for part in text.split(".")])


def parse_levels(text: str) -> list[Geocookie]:
    """A text of any kind, coarsest level first."""
    return Hierarchy.parse(text).levels if "." in text else [Geocookie.parse(text)]


def public(cells: Collection[str]) -> Geocookie:
    """A fixed set of geohashes, in about the fewest bits that keep it from being full."""
    if not cells:
        raise ProtocolError("A public Geocookie needs at least one cell.")
    shortest, longest = min(map(len, cells)), max(map(len, cells))
    best_hashes = math.log2((longest - shortest + 1) / FULL_RATE)
    bits = max(len(set(cells)) * best_hashes / math.log(2), FEWEST_BITS)
    while bits <= MOST_BITS:
        cookie = Geocookie(
            Kind.PUBLIC, 8 * math.ceil(bits / 8), round(best_hashes), shortest, longest
        )
        try:
            cookie.add_cells(cells)
        except Full:
            bits *= 1.02
        else:
            return cookie
    raise Full(f"{len(cells):,} cells do not fit in a Geocookie; choose shorter geohashes.")


def add_decoys(cookie: Geocookie, count: int, bounds: tuple[float, float, float, float]) -> None:
    """Adds random points within (west, south, east, north). They do not make it private."""
    if cookie.kind is not Kind.CONCEALED:
        raise ProtocolError("Only a concealed Geocookie takes decoys.")
    west, south, east, north = bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise ProtocolError("Give the decoys' bounds as west, south, east and north, in degrees.")
    if not 0 <= count <= MOST_DECOYS:
        raise ProtocolError(f"Add from 0 to {MOST_DECOYS:,} decoys at a time.")
    random = secrets.SystemRandom()
    for _ in range(count):
        cookie.add(random.uniform(south, north), random.uniform(west, east))


def _check_level_count(count: int) -> None:
    if not 1 <= count <= MOST_LEVELS:
        raise ProtocolError(f"A hierarchical Geocookie has 1 to {MOST_LEVELS} levels, not {count}.")
