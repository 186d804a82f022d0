"""The pieces of a partition: stretches of ground with one label that hang together.

Ground hangs together along edges, also across the antimeridian. To meet at a corner or at a pole
is not enough, or all the black squares of a checkerboard would be one large piece.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from protocol.review.globe import METRES, Floats, Ints, eastward_metres
from protocol.review.groups import connected, distinct, largest, totals
from protocol.review.partition import Partition


class Pieces:
    """Each array has an entry for each piece, unless it says otherwise."""

    def __init__(self, partition: Partition) -> None:
        self.partition, boxes = partition, partition.boxes
        these, those, lengths = _contacts(partition)
        same = partition.labels[these] == partition.labels[those]
        self.of_run = connected(len(partition), these[same], those[same])
        """The piece of each run."""
        ground = boxes.ground
        self.ground = totals(self.of_run, ground)
        self.bounds = boxes.around(self.of_run, len(self))
        widest = largest(self.of_run, ground, len(self))
        self.labels = partition.labels[widest]
        self.x, self.y = boxes.at(widest).middle
        """A point that lies in the piece, as the middle of its bounds need not."""
        these, those, lengths = self.of_run[these[~same]], self.of_run[those[~same]], lengths[~same]
        self.outline = totals(these, lengths, len(self)) + totals(those, lengths, len(self))
        """In metres."""
        self.neighbours = np.divmod(distinct(these * len(self) + those), len(self))
        """Pairs of pieces that share an edge."""

    def __len__(self) -> int:
        return len(self.ground)

    @property
    def breadth(self) -> Floats:
        """In metres: the side of a square, and twice the width of a long strip."""
        return 4 * self.ground / np.maximum(self.outline, METRES)

    def at(self, x: Ints, y: Ints) -> Ints:
        return self.of_run[self.partition.run_at(x, y)]

    def around(self, which: Ints, metres: Floats | float) -> Iterator[Ints]:
        """For each of eight directions, the pieces that lie this far from the given ones."""
        x, y = self.x[which], self.y[which]
        for east, north in product((-1, 0, 1), repeat=2):
            if east or north:
                reach = metres / np.hypot(east, north)
                dx, dy = east * reach / eastward_metres(y), north * reach / METRES
                yield self.at((x + dx).astype(np.int64), (y + dy).astype(np.int64))


def _contacts(partition: Partition) -> tuple[Ints, Ints, Floats]:
    """Pairs of runs that share an edge, and its length in metres."""
    boxes, seams = partition.boxes, partition.seams()
    firsts, lasts = partition.band_ends
    eastern = np.arange(1, len(partition) + 1)
    eastern[lasts] = firsts
    along = (seams.east - seams.west) * eastward_metres(boxes.south[seams.above])
    return (
        np.append(seams.below, np.arange(len(partition))),
        np.append(seams.above, eastern),
        np.append(along, (boxes.north - boxes.south) * METRES),
    )
