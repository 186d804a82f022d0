"""What the map is drawn from: every tile, with nothing simplified."""

import base64
from collections import defaultdict
from typing import Any

import numpy as np

from protocol.core.proposals import Proposal
from protocol.review.globe import HEIGHT, WIDTH, Boxes
from protocol.review.groups import distinct
from protocol.review.pieces import Pieces

SHADES = 10
_BOX = np.dtype("<i4, <i4, <i4, u1, <u2")


def picture_of(proposal: Proposal) -> dict[str, Any]:
    """A box is its south, west and width in cells, its height and its answer. Low ones lead."""
    (boxes, answers), grid = Boxes.of(proposal.tiles), proposal.tiles.grid
    south, west = boxes.south - HEIGHT // 2, boxes.west - WIDTH // 2
    sides = (south, west, boxes.east - boxes.west, boxes.north - boxes.south)
    table = np.rec.fromarrays([*(side // grid.size for side in sides), answers], dtype=_BOX)
    return {
        "per_degree": grid.per_degree,
        "boxes": base64.b64encode(table.tobytes()).decode(),
        "names": list(proposal.request.answers),
    }


def shades_of(count: int, pieces: Pieces | None) -> list[int]:
    """For each answer a shade that no neighbour has, if one is left. Outlines part the rest."""
    shades = [answer % SHADES for answer in range(count)]
    if pieces is None:
        return shades
    low, high = np.sort(pieces.labels[np.array(pieces.neighbours)], axis=0)
    earlier = defaultdict(list)
    for pair in distinct((high << 32 | low)[low >= 0]).tolist():
        earlier[pair >> 32].append(pair & 0xFFFFFFFF)
    for answer, neighbours in earlier.items():
        taken = {shades[neighbour] for neighbour in neighbours}
        choices = ((answer + step) % SHADES for step in range(SHADES))
        shades[answer] = next((shade for shade in choices if shade not in taken), shades[answer])
    return shades
