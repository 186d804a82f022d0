"""One owner per cell.

Each shape makes two claims: on the cells whose centre it holds, and on all that it overlaps. Claims
are ranked once and a cell goes to its lowest rank.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from protocol.coverage import runs
from protocol.coverage.partitions import Partition, partition_of
from protocol.coverage.runs import Ints, Runs
from protocol.coverage.scanning import Scan, Scanner

RUNS_AT_ONCE = 500_000
UNCLAIMED = np.iinfo(np.int64).max

Claims = tuple[Runs, Ints]
"""Runs, and the rank of each."""


def by_priority(scanner: Scanner, scans: Iterable[Scan], priorities: Sequence[int]) -> Partition:
    """Higher priority wins a cell, then holding its centre, then smaller area, then being first."""
    ranks = _rank(scanner, priorities)
    won, winners = _contest(scans, ranks)
    owners = np.argsort(ranks, axis=None)[winners] // 2
    return partition_of(scanner.grid, won, owners, [(shape,) for shape in range(scanner.count)])


def rescued(owned: Partition, scanner: Scanner, priorities: Sequence[int]) -> Partition:
    """Gives each shape that has nothing a cell that its owner can spare."""
    counts = list(owned.cell_counts)
    if all(counts):
        return owned
    given: dict[int, int] = {}
    for shape in np.argsort(_rank(scanner, priorities)[:, 0]).tolist():
        if not counts[shape]:
            key = scanner.interior_key(shape)
            owner = given.get(key, owned.labels[np.searchsorted(owned.taken.stops, key, "right")])
            if counts[owner] > 1:
                counts[owner] -= 1
                given[key], counts[shape] = shape, 1
    keys, shapes = (np.array(list(each), np.int64) for each in (given, given.values()))
    # As claims, the gifts outrank all others, and a rank still names its shape.
    won, ranks = settle([(Runs(keys, keys + 1), shapes), (owned.taken, owned.labels + len(counts))])
    return partition_of(owned.grid, won, ranks % len(counts), owned.parts)


def _rank(scanner: Scanner, priorities: Sequence[int]) -> Ints:
    """For each shape, the rank of its claim on overlapped cells and of that on held centres."""
    # Rounded, so that float error does not decide between equal areas.
    areas = [float(f"{area:.7g}") for area in scanner.areas()]
    claims = [
        (-priority, not centred, area)
        for priority, area in zip(priorities, areas, strict=True)
        for centred in (False, True)
    ]
    return np.argsort(sorted(range(len(claims)), key=claims.__getitem__)).reshape(-1, 2)


def _contest(scans: Iterable[Scan], ranks: Ints) -> Claims:
    """Settles in batches, so that a deep stack of shapes does not fill the memory."""
    claims: list[Claims] = [(runs.NO_RUNS, runs.NO_RUNS.starts)]
    waiting = 0
    for scan in scans:
        for kind, (claimed, shapes) in enumerate(scan):
            claims.append((claimed, ranks[shapes, kind]))
            waiting += len(claimed.starts)
        if waiting > RUNS_AT_ONCE:
            claims, waiting = [settle(claims)], 0
    return settle(claims)


def settle(claims: list[Claims]) -> Claims:
    """Sorted runs that do not overlap, each with the lowest rank that claims it."""
    claimed = runs.join(claim for claim, _ in claims)
    ranks = np.concatenate([ranks for _, ranks in claims])
    cuts, spans = runs.cut_up(claimed)
    best = _lowest(spans, ranks, len(cuts))
    changes = np.flatnonzero(np.diff(best, prepend=-1))
    cuts, best = cuts[changes], best[changes][:-1]
    taken = best != UNCLAIMED
    return Runs(cuts[:-1][taken], cuts[1:][taken]), best[taken]


def _lowest(spans: Runs, ranks: Ints, size: int) -> Ints:
    """The lowest rank over each index.

    A span is two blocks, perhaps overlapping, of a power-of-two length. Each round halves the
    blocks, so a long span costs no more than a short one.
    """
    levels = np.frexp(spans.lengths)[1] - 1
    best = np.full(size, UNCLAIMED)
    for level in range(int(levels.max(initial=0)), -1, -1):
        block, here = 1 << level, levels == level
        best[block:] = np.minimum(best[block:], best[:-block])
        np.minimum.at(best, spans.starts[here], ranks[here])
        np.minimum.at(best, spans.stops[here] - block, ranks[here])
    return best
