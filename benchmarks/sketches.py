"""The error of footfall's estimates beside the papers' methods, and the speed of sketches."""

import hashlib
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.stats import binom

from benchmarks.crowds import Crowd, dealt, pair, simulate, true_incidence, workloads
from benchmarks.harness import Row, at_least, at_most, cpu_seconds
from protocol import sketches
from protocol.sketches import Design, Sketch

KEY = bytes(16)
TRIALS = 100
PAPER_TRIALS = 3
PAIRS = {
    (57000, 42000, 10000): 1.56,
    (3400, 39000, 3339): 1.95,
    (15000, 1200, 180): 23.4,
    (600, 1000, 200): 13,
}
INCIDENCE_TARGETS = {9: (0.32, 0.22, 0.28), 3: (2.2, 1.9, 3.5)}
PAPER_DENSITY = {9: 0.02, 3: 0.2}
"""For each total epsilon, the best of the three densities that the 2016 paper tries."""


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(2016)
    for sizes, target in PAIRS.items():
        ours, theirs = (_flow_error(rng, sizes, hash_count) for hash_count in (1, 2))
        figure = "Error of a flow of {2:,} between {0:,} and {1:,}, ε = 3".format(*sizes)
        yield Row(figure, ours, "%", f"two hashes (2015): {theirs:.3g}%", at_most(target))
    for epsilon, targets in INCIDENCE_TARGETS.items():
        for (name, crowds), target in zip(workloads().items(), targets, strict=True):
            yield _incidence_row(rng, name, crowds, epsilon, target)
    yield _adding_row()
    yield from _estimating_rows(rng)


def _flow_error(rng: np.random.Generator, sizes: tuple[int, int, int], hash_count: int) -> float:
    design, crowds = Design(187_500, hash_count, 3, KEY), pair(*sizes)
    trials = (simulate(rng, design, crowds) for _ in range(TRIALS))
    values = np.array([sketches.intersection([a], [b]).value for a, b in trials])
    return float(100 * np.abs(values / sizes[2] - 1).mean())


def _incidence_row(
    rng: np.random.Generator, name: str, crowds: list[Crowd], epsilon: int, target: float
) -> Row:
    truth = true_incidence(crowds)
    union = int(truth.sum())
    design = Design(sketches.bit_count_for(union, epsilon), 1, epsilon, KEY)
    trials = (simulate(rng, design, crowds) for _ in range(TRIALS))
    ours = [[e.value for e in sketches.incidence([[s] for s in trial])] for trial in trials]
    theirs = [_paper_incidence(rng, crowds, union, epsilon) for _ in range(PAPER_TRIALS)]
    error, baseline = (100 * np.abs(x - truth).sum(axis=1).mean() / union for x in (ours, theirs))
    figure = f"Error of t-incidence over {name}, ε = {epsilon}"
    return Row(figure, error, "%", f"linear program (2016): {baseline:.3g}%", at_most(target))


def _paper_incidence(
    rng: np.random.Generator, crowds: list[Crowd], union: int, epsilon: int
) -> NDArray[np.float64]:
    """Three sizes share the budget; for each t, the one whose density is nearest wins."""
    density = PAPER_DENSITY[epsilon]
    middle = sketches.bit_count_for_density(union, density)
    sizes = np.array([middle // 2, middle, middle * 2])
    designs = [Design(int(size), 1, epsilon / 3, KEY) for size in sizes]
    found = np.array([_paper_densities(simulate(rng, design, crowds)) for design in designs])
    best = np.abs(found - density).argmin(axis=0)
    return np.asarray(sizes[best] * found[best, np.arange(len(crowds))])


def _paper_densities(filters: list[Sketch]) -> NDArray[np.float64]:
    """The t-densities that best explain the column sums, by the largest difference.

    The paper does not print its linear program, so this is a reconstruction.
    """
    n, p = len(filters), 1 / (1 + math.exp(filters[0].design.epsilon))
    sums = np.sum([sketch.bits for sketch in filters], axis=0, dtype=np.uint8)
    seen, k = np.bincount(sums, minlength=n + 1) / sums.size, np.arange(n + 1)
    laws = [np.convolve(binom.pmf(k, t, 1 - p), binom.pmf(k, n - t, p))[: n + 1] for t in k]
    law, slack = np.transpose(laws), -np.ones((n + 1, 1))
    solution = linprog(
        c=[0] * (n + 1) + [1],
        A_ub=np.block([[law, slack], [-law, slack]]),
        b_ub=np.concatenate([seen, -seen]),
        A_eq=[[1] * (n + 1) + [0]],
        b_eq=[1],
    )
    return np.asarray(solution.x[1:-1])


def _adding_row() -> Row:
    identifiers = [number.to_bytes(6) for number in range(1_000_000)]
    counter = sketches.Counter(Design(sketches.bit_count_for(len(identifiers), 3), 1, 3, KEY))
    rate = len(identifiers) / cpu_seconds(lambda: counter.add(identifiers))
    hashing = cpu_seconds(lambda: [hashlib.blake2b(one, key=KEY).digest() for one in identifiers])
    baseline = f"keyed BLAKE2b alone: {len(identifiers) / hashing:,.0f} a second"
    return Row("Identifiers into a sketch", rate, "a second", baseline, at_least(300_000))


def _estimating_rows(rng: np.random.Generator) -> Iterator[Row]:
    crowds = dealt([10000 // t for t in range(1, 15)])
    for each in (1, 4):
        made = simulate(rng, Design(200_000, 1, 3, KEY), crowds * each)
        yield _estimating_row([made[day::14] for day in range(14)])


def _estimating_row(groups: list[list[Sketch]]) -> Row:
    seconds = cpu_seconds(lambda: sketches.incidence(groups))
    counting = cpu_seconds(lambda: [sketches.count(group) for group in groups])
    figure = f"t-incidence of 14 groups of {len(groups[0])}, 200,000 bits"
    return Row(figure, seconds, "s", f"their 14 counts: {counting:.3g} s", at_most(1))
