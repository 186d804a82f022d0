"""What deserves a look in one list of tiles, and what each finding means."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from protocol.core.grid import Grid
from protocol.review import shapes
from protocol.review.findings import (
    Finding,
    Level,
    Place,
    answer_name,
    counted,
    first_places,
    length,
    named_place,
    place_of,
    surface,
    unfinished,
)
from protocol.review.globe import HEIGHT, Bools, Ints, position
from protocol.review.groups import largest, renumbered, totals
from protocol.review.partition import OUTSIDE, TooIntricate
from protocol.review.pieces import Pieces

_SPECK_SHARE = 0.05
_END_OF_THE_MAP = 850_500_000
"""Units from the equator."""
_SMALL = surface(shapes.SMALL)
_PIECES: dict[str, tuple[Level, str, str]] = {
    "speck": (
        "warning",
        "Small pieces away from the rest of their answer",
        "Such a piece has the name of another place, and is easy to miss. From the time of day, or "
        "from the report before, the provider can often tell that a device is in this very piece. "
        "It could be a second car park, or somebody's home. Ask what each is for.",
    ),
    "hole": (
        "warning",
        "Small holes",
        "A device in a hole answers “outside”. If the reports before and after name the area "
        "around it, the provider can tell that it was in the hole. A courtyard or a gap between "
        "areas makes one too. Look at what is there.",
    ),
    "small": (
        "note",
        "Small answers",
        f"No piece of these answers reaches {_SMALL}, which is two football pitches. A report from "
        "there tells the building, or nearly. That is usual for a shop or a yard. Check that each "
        "is the place that its name says.",
    ),
    "apart": (
        "note",
        "Further pieces of an answer",
        "These are not joined to the largest piece of their answer. One report does not say which "
        "piece a device is in, but several in a row often do. Check that each belongs there.",
    ),
    "crumb": (
        "note",
        "Small pieces close to the rest of their answer",
        f"These lie within about {shapes.NEAR} m of a larger piece of the same answer. They are "
        "common where areas meet or overlap, and tell little more than that piece does.",
    ),
}


def flags_of(pieces: Pieces, names: Sequence[str], grid: Grid) -> Iterator[Finding]:
    kinds = _sorted_out(pieces)
    patches = shapes.patchworks(pieces, ~kinds["crumb"], np.arange(len(pieces)))
    yield from patchwork_flag(
        "patchwork",
        "Many small pieces side by side",
        "Together they work as a tracker: the provider can follow a device from one to the next. "
        "Approve this only if people may be followed that closely there.",
        pieces,
        *patches,
    )
    place = partial(named_place, pieces, names)
    for kind, words in _PIECES.items():
        if len(which := np.flatnonzero(kinds[kind])):
            yield Finding(kind, *words, len(which), first_places(which, pieces.ground, place))
    yield from _thin_flag(pieces, names, grid)
    yield from _polar_flag(pieces, names)


def _sorted_out(pieces: Pieces) -> dict[str, Bools]:
    """Every piece is of one kind, except the largest of each answer if that is not small."""
    main, small = shapes.main_pieces(pieces), pieces.ground < shapes.SMALL
    inside, groups = pieces.labels != OUTSIDE, pieces.labels + 1
    share = pieces.ground / totals(groups, pieces.ground)[groups]
    slight = inside & ~main & (small | (share < _SPECK_SHARE) & (pieces.ground < shapes.MODEST))
    near = shapes.near(pieces, slight, main | ~slight)
    return {
        "speck": slight & ~near,
        "hole": small & ~inside,
        "small": small & inside & main,
        "apart": ~main & ~small & (~slight | near),
        "crumb": small & near,
    }


def patchwork_flag(
    kind: str, title: str, meaning: str, pieces: Pieces, which: Ints, patches: Ints
) -> Iterator[Finding]:
    if not len(which):
        return
    patches = renumbered(patches)
    counts, ground = np.bincount(patches), totals(patches, pieces.ground[which])
    bounds = pieces.bounds.at(which).around(patches, len(counts))
    examples = which[largest(patches, -pieces.ground[which], len(counts))]

    def place(patch: int) -> Place:
        text = (
            f"{counted(counts[patch], 'piece')} of {surface(ground[patch] / counts[patch])} on "
            f"average, which cover {surface(ground[patch])}"
        )
        return place_of(pieces, examples[patch], text)._replace(bounds=bounds.degrees(patch))

    places = first_places(np.arange(len(counts)), -ground, place)
    yield Finding(kind, "warning", title, meaning, len(counts), places)


def _thin_flag(pieces: Pieces, names: Sequence[str], grid: Grid) -> Iterator[Finding]:
    try:
        parts, which = shapes.thin_parts(pieces.partition, grid)
    except TooIntricate:
        yield unfinished("thin parts", "The outlines are too intricate. There may be thin parts.")
        return
    spans = parts.bounds.diagonal

    def place(part: int) -> Place:
        name = answer_name(names, parts.labels[part] // 2)
        return place_of(parts, part, f"A part of {name} that stretches over {length(spans[part])}")

    if len(which):
        yield Finding(
            "thin",
            "warning",
            "Long, thin parts",
            f"These are under {shapes.THIN} m wide, or only one cell. A thin part can reach out to "
            "a house, or tell who takes a certain street, and it hardly shows on a map. A road, a "
            "quay or a lane between two areas looks the same. Follow each to its end.",
            len(which),
            first_places(which, -spans, place),
        )


def _polar_flag(pieces: Pieces, names: Sequence[str]) -> Iterator[Finding]:
    boxes = pieces.partition.boxes
    reach = np.maximum(boxes.north - HEIGHT // 2, HEIGHT // 2 - boxes.south)
    farthest = largest(pieces.of_run, reach.astype(float), len(pieces))
    which = np.flatnonzero((reach[farthest] > _END_OF_THE_MAP) & (pieces.labels != OUTSIDE))
    x, y = boxes.at(farthest).middle

    def place(piece: int) -> Place:
        point = position(int(x[piece]), int(y[piece]))
        return named_place(pieces, names, piece)._replace(point=point)

    if len(which):
        yield Finding(
            "polar",
            "warning",
            "Pieces near a pole",
            "The street map ends at 85 degrees, so it does not show these whole. Choose one to see "
            "it on a plain map.",
            len(which),
            first_places(which, pieces.ground, place),
        )
