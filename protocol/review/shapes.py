"""The shapes that give a position away, and the sizes at which the review speaks of them.

No size is safe or unsafe in itself. These are chosen so that depots and shops pass quietly, and
docs/witness.md gives them to reviewers.
"""

import numpy as np

from protocol.core.grid import Grid
from protocol.review.globe import METRES, Bools, Floats, Ints, eastward_metres
from protocol.review.groups import connected, distinct, largest
from protocol.review.partition import Partition
from protocol.review.pieces import Pieces

SMALL = 15_000
"""Square metres: two football pitches, and more than one cell of the default grid anywhere."""
MODEST = 1_000_000
"""Square metres. Side by side, pieces below this tell the neighbourhood."""
STRIP = 300
"""Metres. Side by side, so do strips that are narrower than this, however long."""
MANY = 10
NEAR = 120
"""Metres. It is more than the height of a cell of the default grid."""
THIN = 40
LONG = 200
"""Metres. The steps of an outline, and the tips of circles and corners, are shorter."""
_LONG_IN_CELLS = 5
_WIDEST_THIN_CELL = 250


def main_pieces(pieces: Pieces) -> Bools:
    """Whether each piece is the largest with its label."""
    groups = pieces.labels + 1
    places = largest(groups, pieces.ground, int(groups.max()) + 1)
    return np.asarray(places[groups] == np.arange(len(pieces)))


def near(pieces: Pieces, asked: Bools, bodies: Bools) -> Bools:
    """Which of the asked pieces lie near a body with their label. In doubt, they do not."""
    found, which = np.zeros(len(pieces), dtype=bool), np.flatnonzero(asked)
    for metres in (NEAR / 8, NEAR / 3, NEAR * 2 / 3, NEAR):
        for hit in pieces.around(which, metres):
            found[which] |= bodies[hit] & (pieces.labels[hit] == pieces.labels[which])
    return found


def patchworks(pieces: Pieces, counted: Bools, kinds: Ints) -> tuple[Ints, Ints]:
    """The modest pieces that lie side by side in `MANY` kinds or more, and the patch of each.

    Pieces count as side by side across a gap of 1.5 times their breadth, so that lanes of
    "outside" between them hide nothing.
    """
    breadth = pieces.breadth
    modest = counted & ((pieces.ground < MODEST) | (breadth < 2 * STRIP))
    which, patches = np.flatnonzero(modest), np.arange(len(pieces))

    def join(these: Ints, those: Ints) -> Ints:
        new = modest[these] & modest[those] & (patches[these] != patches[those])
        return connected(len(pieces), patches[these[new]], patches[those[new]])[patches]

    patches = join(*pieces.neighbours)
    for times in (1, 1.5, 2):
        for hit in pieces.around(which, times * breadth[which]):
            patches = join(which, hit)
    patches = patches[which]
    many = np.bincount(distinct(patches << 32 | kinds[which]) >> 32)[patches] >= MANY
    return which[many], patches[many]


def thin_parts(partition: Partition, grid: Grid) -> tuple[Pieces, Ints]:
    """The partition cut where it turns thin, and which of those pieces are thin and long.

    What is narrow from west to east is taken away first, and then what is narrow from south to
    north in the rest. So the crossings of a thin mesh do not break it into short lengths.
    """
    lengths = partition.boxes.east - partition.boxes.west
    firsts, lasts = partition.band_ends
    wraps = (firsts != lasts) & (partition.labels[firsts] == partition.labels[lasts])
    firsts, lasts = firsts[wraps], lasts[wraps]
    lengths[firsts] = lengths[lasts] = lengths[firsts] + lengths[lasts]
    thin = _narrow(lengths * eastward_metres(partition.boxes.middle[1]), lengths <= grid.size)
    marked = partition.relabelled(partition.labels * 2 + thin).transposed()
    lengths = marked.boxes.east - marked.boxes.west
    marked = marked.relabelled(marked.labels | _narrow(lengths * METRES, lengths <= grid.size))
    parts = Pieces(marked.transposed())
    long = parts.bounds.diagonal > max(LONG, _LONG_IN_CELLS * grid.size * METRES)
    return parts, np.flatnonzero((parts.labels % 2 == 1) & long)


def _narrow(metres: Floats, one_cell: Bools) -> Bools:
    return (metres < THIN) | one_cell & (metres < _WIDEST_THIN_CELL)
