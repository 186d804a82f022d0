"""Every owner of each cell, for sets that count overlaps.

Each shape gets a number of 128 bits. Along a row, the sum of those numbers changes where a run
starts or stops, and so names the combination of shapes there. Two combinations share a sum with a
chance below 2 ** -90 in all.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from protocol.core.grid import Grid
from protocol.coverage import runs
from protocol.coverage.limits import MOST_COMBINATIONS, MOST_COMBINED, TooManyCombinations
from protocol.coverage.partitions import Partition, partition_of
from protocol.coverage.runs import Ints, Runs
from protocol.coverage.scanning import Scan, Scanner


def by_combination(scanner: Scanner, scans: Iterable[Scan]) -> Partition:
    each = [(runs.NO_RUNS, runs.NO_RUNS.starts), *(touched for touched, _ in scans)]
    starts, stops = runs.join(claimed for claimed, _ in each)
    shapes = np.concatenate([shapes for _, shapes in each])
    order = np.argsort(shapes, kind="stable")  # a combination names its shapes in order
    return combined(scanner.grid, Runs(starts[order], stops[order]), shapes[order], scanner.count)


def combined(grid: Grid, claimed: Runs, shapes: Ints, count: int) -> Partition:
    """From all the runs of `count` shapes, and the shape of each. A shape's do not overlap."""
    cuts, spans = runs.cut_up(claimed)
    depths = _sums(spans, np.ones(len(shapes), np.int64), len(cuts))
    # Where one shape is alone, the sum of the shapes' places in the list is its own.
    labels = _sums(spans, shapes, len(cuts))
    shared = np.flatnonzero(depths > 1)
    names = [_sums(spans, half[shapes], len(cuts))[shared] for half in _numbers(count)]
    examples, kinds = _distinct(*names)
    if len(examples) > MOST_COMBINATIONS or depths[shared[examples]].sum() > MOST_COMBINED:
        raise TooManyCombinations
    labels[shared] = count + kinds
    parts = [(shape,) for shape in range(count)] + _shapes_at(shared[examples], spans, shapes)
    taken = np.flatnonzero(depths)
    return partition_of(grid, Runs(cuts[taken], cuts[taken + 1]), labels[taken], parts)


def _numbers(count: int) -> NDArray[np.int64]:
    """Two rows of 64 bits. They are no secret, and the same each time."""
    return np.frombuffer(hashlib.shake_128(b"shapes").digest(16 * count), "<i8").reshape(2, -1)


def _sums(spans: Runs, values: Ints, size: int) -> Ints:
    """At each index, the sum of the values of the spans over it, modulo 2 ** 64."""
    changes = np.zeros(size, np.int64)
    np.add.at(changes, spans.starts, values)
    np.subtract.at(changes, spans.stops, values)
    return np.cumsum(changes)


def _distinct(high: Ints, low: Ints) -> tuple[Ints, Ints]:
    """Where each distinct pair first stands, in order, and which of those each pair is."""
    order = np.lexsort((low, high))
    opens = np.ones(len(order), dtype=bool)
    opens[1:] = (np.diff(high[order]) != 0) | (np.diff(low[order]) != 0)
    firsts = np.empty_like(order)
    firsts[order] = order[opens][np.cumsum(opens) - 1]
    examples = np.sort(order[opens])
    return examples, np.searchsorted(examples, firsts)


def _shapes_at(places: Ints, spans: Runs, shapes: Ints) -> list[tuple[int, ...]]:
    """For each of these sorted indices, the shapes whose spans lie over it."""
    over = Runs(np.searchsorted(places, spans.starts), np.searchsorted(places, spans.stops))
    found = over.members()
    ordered = np.repeat(shapes, over.lengths)[np.argsort(found, kind="stable")]
    groups = np.split(ordered, np.cumsum(np.bincount(found, minlength=len(places))))
    return [tuple(group.tolist()) for group in groups[:-1]]
