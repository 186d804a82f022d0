"""The whole globe, divided among labels, in a form whose size follows outlines and not areas.

The globe is cut into bands from south to north, wherever anything changes. Each band is a row of
runs from the antimeridian to the antimeridian, and each run has one label. A run's key is its
band's number and its western end, so all runs make one sorted array, and a run ends where the next
begins. Whatever would make more than `MOST_RUNS` raises `TooIntricate` before it takes the memory.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from protocol.core.proposals import TileList
from protocol.coverage.runs import Runs
from protocol.review.globe import HEIGHT, WIDTH, Boxes, Ints
from protocol.review.groups import distinct, renumbered

OUTSIDE = -1
MOST_RUNS = 2_500_000
_BAND = 1 << 32


class TooIntricate(Exception):
    pass


class Seams(NamedTuple):
    """The stretches along which a run lies on top of another."""

    below: Ints
    above: Ints
    west: Ints
    east: Ints


class Partition:
    def __init__(self, cuts: Ints, keys: Ints, labels: Ints, width: int = WIDTH) -> None:
        """`cuts` are the bands' edges. Runs that follow each other with one label are joined."""
        opens = (np.diff(labels, prepend=0) != 0) | (keys % _BAND == 0)
        self.cuts, self.keys, self.labels, self.width = cuts, keys[opens], labels[opens], width
        _allow(len(self))

    @classmethod
    def of(cls, tiles: TileList) -> Self:
        """Labelled by the answers' numbers."""
        boxes, answers = Boxes.of(tiles)
        cuts = distinct(boxes.south, boxes.north, np.array([0, HEIGHT]))
        box, band = _spread(np.searchsorted(cuts, boxes.south), np.searchsorted(cuts, boxes.north))
        starts, stops = (band * _BAND + side[box] for side in (boxes.west, boxes.east))
        keys = distinct(starts, stops[stops % _BAND < WIDTH], np.arange(len(cuts) - 1) * _BAND)
        labels = np.full(len(keys), OUTSIDE)
        labels[np.searchsorted(keys, starts)] = answers[box]
        return cls(cuts, keys, labels)

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def boxes(self) -> Boxes:
        band, west = np.divmod(self.keys, _BAND)
        return Boxes(west, self.cuts[band], self._ends(west), self.cuts[band + 1])

    @property
    def band_ends(self) -> tuple[Ints, Ints]:
        """Each band's first run and its last, which meet at the antimeridian."""
        firsts = np.flatnonzero(self.keys % _BAND == 0)
        return firsts, np.append(firsts[1:], len(self)) - 1

    def run_at(self, x: Ints, y: Ints) -> Ints:
        band = np.searchsorted(self.cuts, np.clip(y, 0, self.cuts[-1] - 1), "right") - 1
        return self._run_of(band * _BAND + x % self.width)

    def seams(self) -> Seams:
        keys = distinct(self.keys, self.keys + _BAND)
        keys = keys[(keys >= _BAND) & (keys < (len(self.cuts) - 1) * _BAND)]
        west = keys % _BAND
        return Seams(self._run_of(keys - _BAND), self._run_of(keys), west, self._ends(west))

    def relabelled(self, labels: Ints) -> "Partition":
        return Partition(self.cuts, self.keys, labels, self.width)

    def transposed(self) -> "Partition":
        """With x and y exchanged, so that runs go from south to north."""
        seams, floor = self.seams(), np.flatnonzero(self.keys < _BAND)
        changes = self.labels[seams.below] != self.labels[seams.above]
        runs = np.append(floor, seams.above[changes])
        west = np.append(self.boxes.west[floor], seams.west[changes])
        east = np.append(self.boxes.east[floor], seams.east[changes])
        del seams
        cuts = distinct(west, east)
        edge, band = _spread(np.searchsorted(cuts, west), np.searchsorted(cuts, east))
        keys = band * _BAND + self.boxes.south[runs[edge]]
        order = np.argsort(keys)
        return Partition(cuts, keys[order], self.labels[runs[edge[order]]], int(self.cuts[-1]))

    def crossed(self, other: "Partition") -> "Partition":
        """The common refinement: a label for each pair of labels that occurs."""
        cuts = distinct(self.cuts, other.cuts)
        mine, theirs = self._recut(cuts), other._recut(cuts)
        keys = distinct(mine.keys, theirs.keys)
        _allow(len(keys))
        first, second = (each.labels[each._run_of(keys)] + 1 for each in (mine, theirs))
        return Partition(cuts, keys, renumbered(first << 32 | second))

    def _recut(self, cuts: Ints) -> "Partition":
        firsts, lasts = self.band_ends
        old = np.searchsorted(self.cuts, cuts[:-1], "right") - 1
        band, run = _spread(firsts[old], lasts[old] + 1)
        return Partition(cuts, band * _BAND + self.keys[run] % _BAND, self.labels[run])

    def _run_of(self, keys: Ints) -> Ints:
        return np.searchsorted(self.keys, keys, "right") - 1

    def _ends(self, starts: Ints) -> Ints:
        following = np.roll(starts, -1)
        return np.where(following == 0, self.width, following)


def _spread(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number of every range, after the index of its range."""
    ranges = Runs(starts, stops)
    _allow(int(ranges.lengths.sum()))
    return np.repeat(np.arange(len(starts)), ranges.lengths), ranges.members()


def _allow(runs: int) -> None:
    if runs > MOST_RUNS:
        raise TooIntricate
