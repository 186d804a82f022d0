"""What a review says. All places of one kind make one finding, so that the findings stay few."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from protocol.review.globe import Floats, Ints, position
from protocol.review.partition import OUTSIDE
from protocol.review.pieces import Pieces

MOST_PLACES = 2_000
"""Of one flag. That there are more is itself a warning."""

Level = Literal["warning", "note"]


class Place(NamedTuple):
    text: str
    point: tuple[float, float]
    """Latitude and longitude."""
    bounds: tuple[float, float, float, float]
    """South, west, north and east. Across the antimeridian, east is past 180."""


@dataclass(frozen=True)
class Finding:
    kind: str
    level: Level
    title: str
    meaning: str = ""
    count: int = 0
    places: Sequence[Place] = ()


def place_of(pieces: Pieces, piece: int, text: str) -> Place:
    point = position(int(pieces.x[piece]), int(pieces.y[piece]))
    return Place(text, point, pieces.bounds.degrees(piece))


def named_place(pieces: Pieces, names: Sequence[str], piece: int) -> Place:
    name = answer_name(names, pieces.labels[piece])
    return place_of(pieces, piece, f"{surface(pieces.ground[piece])} of {name}")


def first_places(which: Ints, order: Floats, place: Callable[[int], Place]) -> list[Place]:
    return [place(int(i)) for i in which[np.argsort(order[which], kind="stable")[:MOST_PLACES]]]


def unfinished(what: str, meaning: str) -> Finding:
    return Finding("unfinished", "warning", f"The check for {what} could not be finished", meaning)


def quoted(text: str) -> str:
    """A name cannot close its own quotation marks, and so cannot pose as the review's words."""
    plain = "".join("'" if _is_quotation_mark(char) else char for char in text)
    return f"“{' '.join(plain.split())}”"


def _is_quotation_mark(char: str) -> bool:
    words = unicodedata.name(char, "")
    return "QUOTATION MARK" in words or "DOUBLE PRIME" in words or char in "ˮ˝〃״"


def answer_name(names: Sequence[str], answer: int) -> str:
    return "the outside" if answer == OUTSIDE else quoted(names[answer])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def surface(square_metres: float) -> str:
    if square_metres < 1:
        return "less than 1 m²"
    if square_metres < 999_500:
        return f"{_rounded(square_metres)} m²"
    return f"{_rounded(square_metres / 1e6)} km²"


def length(metres: float) -> str:
    return f"{_rounded(round(metres))} m" if metres < 999.5 else f"{_rounded(metres / 1000)} km"


def duration(seconds: int) -> str:
    units = ((3600, "hour"), (60, "minute"), (1, "second"))
    return next(counted(seconds // size, unit) for size, unit in units if seconds % size == 0)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
