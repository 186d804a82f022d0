"""What several lists tell together. A device that stays put answers each of them in turn.

So the provider learns which piece of their common refinement it is in. A piece that one of the
lists has whole is no news: it was judged with that list.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from protocol.core.proposals import TileList
from protocol.review import shapes
from protocol.review.findings import (
    Finding,
    Place,
    answer_name,
    first_places,
    place_of,
    surface,
    unfinished,
)
from protocol.review.flags import patchwork_flag
from protocol.review.globe import Floats
from protocol.review.partition import MOST_RUNS, Partition, TooIntricate
from protocol.review.pieces import Pieces

MOST_LISTS = 100
_MOST_WORK = 3 * MOST_RUNS
"""Runs, summed over the refinements, so that many large lists take no longer than a few."""
_ROUNDING = 1e-9


def sliver_flags(
    now: Pieces, names: Sequence[str], earlier: Sequence[TileList]
) -> Iterator[Finding]:
    common, wholes = _refined(now, earlier)
    if len(wholes) <= len(earlier):
        yield unfinished(
            "slivers",
            f"This list was laid over {len(wholes) - 1:,} of the {len(earlier):,} different lists "
            "before it. With the rest there are too many lists or pieces to examine, as when rows "
            "are followed by columns. Together they may tell exactly where a device stays.",
        )
    if len(wholes) == 1:
        return
    pieces = Pieces(common)
    cut = np.ones(len(pieces), dtype=bool)
    for whole, ground in wholes:
        cut &= pieces.ground < ground[whole.run_at(pieces.x, pieces.y)] * (1 - _ROUNDING)
    yield from patchwork_flag(
        "crossing",
        "With the earlier lists, many small pieces side by side",
        "Each list may look harmless, but laid over each other they cut the ground into small "
        "pieces, as rows and columns do. The provider can tell in which of them a device stays "
        "while the list changes, such as at home overnight.",
        pieces,
        *shapes.patchworks(pieces, cut, pieces.labels),
    )
    slight = (pieces.ground < shapes.SMALL) | (pieces.breadth < 2 * shapes.THIN)
    answers = now.labels[now.at(pieces.x, pieces.y)]

    def place(piece: int) -> Place:
        text = f"{surface(pieces.ground[piece])}, now part of {answer_name(names, answers[piece])}"
        return place_of(pieces, piece, text)

    if len(which := np.flatnonzero(cut & slight)):
        yield Finding(
            "sliver",
            "warning",
            "Slivers between this list and earlier ones",
            "A device that stays put while the list changes answers both the old and the new. If "
            "it is in one of these small or thin pieces, the provider can tell, once. Every small "
            "move of an outline leaves some. Check that none lies on a home or another private "
            "place, and be wary if outlines move often.",
            len(which),
            first_places(which, pieces.ground, place),
        )


def _refined(
    now: Pieces, earlier: Sequence[TileList]
) -> tuple[Partition, list[tuple[Partition, Floats]]]:
    """As many lists as can be, refined; and each of them, with the ground of each run's piece."""
    common, work = now.partition, 0
    wholes = [(common, now.ground[now.of_run])]
    for tiles in earlier[:MOST_LISTS]:
        try:
            partition = Partition.of(tiles)
            common = common.crossed(partition)
        except TooIntricate:
            break
        pieces = Pieces(partition)
        wholes.append((partition, pieces.ground[pieces.of_run]))
        if (work := work + len(common)) > _MOST_WORK:
            break
    return common, wholes
