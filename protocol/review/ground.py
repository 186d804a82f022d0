"""A name for the way in which a list divides the ground, however the list is written.

Two lists have the same name exactly when their answers cover the same ground, whatever the answers'
numbers, the tiles' sizes or the grid. No list is too intricate for it.
"""

import hashlib

import numpy as np

from protocol.core.proposals import TileList
from protocol.review.globe import Boxes


def ground_digest(tiles: TileList) -> str:
    """Each box counts +1 at two opposite corners, and -1 at the other two.

    Where boxes of one answer meet, these cancel. What is left are the corners of the answer's
    outline, and they fix its ground.
    """
    boxes, answers = Boxes.of(tiles)
    x = np.concatenate([boxes.west, boxes.east, boxes.west, boxes.east])
    y = np.concatenate([boxes.south, boxes.north, boxes.north, boxes.south])
    signs = np.repeat([1, 1, -1, -1], len(answers))
    # No two answers begin at the same point, so that gives them an order of their own.
    starts = np.full(tiles.answer_count, np.iinfo(np.int64).max)
    np.minimum.at(starts, answers, boxes.south << 32 | boxes.west)
    corners = np.stack([np.tile(starts[answers], 4), y << 32 | x])
    order = np.lexsort(corners)
    corners = corners[:, order]
    firsts = np.flatnonzero(np.diff(corners, prepend=-1).any(axis=0))
    sums = np.add.reduceat(signs[order], firsts)
    outlines = np.vstack([corners[:, firsts], sums])[:, sums != 0]
    return hashlib.sha256(outlines.astype(">i8").tobytes()).hexdigest()
