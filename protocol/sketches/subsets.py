"""Sums over every subset of the groups, without a table of subsets by positions.

Subset number s holds group i if bit i of s is set. The groups are cut into two halves, a subset
is a pair of half-subsets, and each sum becomes a matrix product.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from protocol.sketches.groups import Floats

_FEW_GROUPS = 6
_SAMPLE = 4096


@dataclass(frozen=True)
class Columns:
    """Positions' vacancies, a row for each group, and the share of positions each stands for."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, vacancies: Floats) -> "Columns":
        groups, size = vacancies.shape
        if groups <= _FEW_GROUPS:
            return cls(vacancies, np.full(size, 1 / size))
        # Equal columns are worked once. Powers of a transcendental number tell them apart.
        keys = np.einsum("g,gp->p", np.exp(np.arange(groups) / groups), vacancies)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return cls(vacancies.take(first, axis=1), counts / size)

    def means(self) -> Floats:
        """For each subset, the mean over positions of the product of its vacancies."""
        parts = ((high * weights) @ low.T for low, high, weights in self._halves())
        return np.ravel(sum(parts))

    def variances(self, factors: Floats, centres: Floats) -> Floats:
        """For each row of factors, the variance over positions of Σ factor · subset's product."""
        total = np.zeros(len(factors))
        for low, high, weights in self._thinned()._halves():
            partial = (factors.reshape(-1, len(low)) @ low).reshape(len(factors), len(high), -1)
            total += (np.einsum("fhp,hp->fp", partial, high) - centres[:, None]) ** 2 @ weights
        return total

    def _halves(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        middle = (len(self.values) + 1) // 2
        # Small steps stay in the cache, and below the size at which BLAS starts threads.
        step = max(1024, 2**15 >> len(self.values))
        for start in range(0, len(self.weights), step):
            values, weights = self.values[:, start:][:, :step], self.weights[start:][:step]
            yield _products(values[:middle]), _products(values[middle:]), weights

    def _thinned(self) -> "Columns":
        """A systematic sample, reweighted, that keeps every column that matters much."""
        if len(self.values) <= _FEW_GROUPS or len(self.weights) <= _SAMPLE:
            return self
        influence = _class_indicators(self.values) ** 2
        totals = np.maximum(influence @ self.weights, np.finfo(np.float32).tiny)
        scores = self.weights * (1 + (3 / len(totals) / totals) @ influence)
        chances = np.minimum(1, _SAMPLE * scores / scores.sum())
        kept = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
        return Columns(self.values[:, kept], self.weights[kept] / chances[kept])


def _products(rows: Floats) -> Floats:
    products = np.empty((2 ** len(rows), rows.shape[1]))
    products[0] = 1
    for index, row in enumerate(rows):
        np.multiply(products[: 2**index], row, out=products[2**index : 2 ** (index + 1)])
    return products


def _class_indicators(rows: Floats) -> Floats:
    """Row t has mean 1 where exactly t groups occupy the position, and 0 elsewhere."""
    indicators = np.zeros((len(rows) + 1, rows.shape[1]))
    indicators[0] = 1
    for start in range(0, rows.shape[1], _SAMPLE):
        part = indicators[:, start : start + _SAMPLE]
        for done, vacant in enumerate(rows[:, start : start + _SAMPLE], 1):
            moved = part[:done] * (1 - vacant)
            part[:done] *= vacant
            part[1 : done + 1] += moved
    return indicators
