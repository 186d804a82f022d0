"""Crowds from sketches. A group of sketches stands for the union of their crowds.

Every estimate is a signed sum of the sizes of unions of groups. Only final results are clamped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.sketches.groups import Floats, Group, Unreadable, saturated, vacancies_of
from protocol.sketches.subsets import Columns

MOST_GROUPS = 14


@dataclass(frozen=True)
class Estimate:
    """A number of people and its 95% interval, clamped at 0."""

    value: float
    low: float
    high: float

    @property
    def distinct_from_zero(self) -> bool:
        return self.low > 0


def count(group: Group) -> Estimate:
    """The people in any of the sketches."""
    return incidence([group])[0]


def intersection(group_a: Group, group_b: Group) -> Estimate:
    """The people in both groups."""
    return incidence([group_a, group_b])[1]


def incidence(groups: Sequence[Group]) -> list[Estimate]:
    """The people in exactly 1, 2, … of the groups."""
    if len(groups) > MOST_GROUPS:
        raise Unreadable(f"At most {MOST_GROUPS} groups can be compared, not {len(groups)}.")
    design, vacancies = vacancies_of(groups)
    columns = Columns.of(vacancies)
    vacant_shares = columns.means()
    if vacant_shares.min() <= 0:
        raise saturated()
    factors = _coefficients(len(groups)) / (design.hash_count * math.log1p(-1 / design.bit_count))
    values = factors @ np.log(vacant_shares)
    spreads = columns.variances(factors / vacant_shares, centres=factors.sum(axis=1))
    # Independent positions would make the crowd's own size random. It is fixed: take that out.
    variances = spreads / design.bit_count - np.maximum(values, 0) / design.hash_count
    return list(map(_estimate, values.tolist(), variances.tolist()))


def half_width(variance: float) -> float:
    # Without the floor of one person, the interval of an empty class would collapse.
    return 1.96 * math.sqrt(max(variance, 1))


def _estimate(value: float, variance: float) -> Estimate:
    margin = half_width(variance)
    return Estimate(max(0.0, value), max(0.0, value - margin), max(0.0, value + margin))


def _coefficients(n: int) -> Floats:
    """Inclusion and exclusion: row t - 1 weighs each subset's union in the count for t."""
    by_size = [
        [(-1) ** ((j - n + t + 1) % 2) * math.comb(j, n - t) if j else 0 for j in range(n + 1)]
        for t in range(1, n + 1)
    ]
    return np.array(by_size, dtype=np.float64).take(np.bitwise_count(np.arange(2**n)), axis=1)
