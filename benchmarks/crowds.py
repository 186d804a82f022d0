"""Synthetic crowds whose overlaps are known, and sketches of them under ideal hashing.

People are numbers. The sketches are simulated without the product's hashing or noise, so trials
are fast and seeded, and the estimators are checked against the model rather than themselves.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from protocol.sketches import Design, Sketch

Crowd = NDArray[np.int64]


def pair(first: int, second: int, common: int) -> list[Crowd]:
    return [np.arange(first), np.arange(second) + first - common]


def dealt(incidences: Sequence[int]) -> list[Crowd]:
    """Each class t, dealt round-robin over the subsets of t crowds."""
    n, start = len(incidences), 0
    parts: list[list[Crowd]] = [[] for _ in range(n)]
    for t, size in enumerate(incidences, 1):
        for turn, subset in enumerate(combinations(range(n), t)):
            for member in subset:
                parts[member].append(np.arange(start + turn, start + size, math.comb(n, t)))
        start += size
    return [np.concatenate(part) for part in parts]


def stays() -> list[Crowd]:
    """Five days: fewer people arrive each day, and half as many stay each day longer."""
    spans = [(a, b) for a in range(1, 6) for b in range(a, 6)]
    people = np.repeat(spans, [9600 // (a * 2 ** (b - a)) for a, b in spans], axis=0)
    return [np.flatnonzero((people[:, 0] <= day) & (day <= people[:, 1])) for day in range(1, 6)]


def workloads() -> dict[str, list[Crowd]]:
    return {
        "3 sets": dealt([6000, 3000, 1500]),
        "5 sets": stays(),
        "10 sets": dealt([20000 // t for t in range(1, 11)]),
    }


def true_incidence(crowds: Sequence[Crowd]) -> NDArray[np.int64]:
    return np.bincount(np.bincount(np.concatenate(crowds)), minlength=len(crowds) + 1)[1:]


def simulate(
    rng: np.random.Generator,
    design: Design,
    crowds: Sequence[Crowd],
    intrusions: Sequence[int] | None = None,
) -> list[Sketch]:
    everyone = max(int(crowd.max(initial=0)) for crowd in crowds) + 1
    positions = rng.integers(design.bit_count, size=(everyone, design.hash_count))
    sketches = []
    for crowd, restarts in zip(crowds, intrusions or [0] * len(crowds), strict=True):
        chance = (1 - math.tanh(design.epsilon / design.hash_count / 2) ** (restarts + 1)) / 2
        bits = np.zeros(design.bit_count, dtype=np.bool_)
        bits[positions[crowd]] = True
        flipped = rng.choice(len(bits), rng.binomial(len(bits), chance), replace=False)
        bits[flipped] ^= True
        sketches.append(Sketch(design, restarts, False, np.packbits(bits).tobytes()))
    return sketches
