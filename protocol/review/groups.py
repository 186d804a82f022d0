"""Sorting millions of things into numbered groups, without a loop over them."""

import numpy as np

from protocol.review.globe import Floats, Ints


def distinct(*many: Ints) -> Ints:
    """Sorted. This is far quicker than numpy's `unique`, which hashes, on what is half in order."""
    values = np.sort(np.concatenate(many))
    return values.compress(np.diff(values, prepend=values[:1] - 1) != 0)


def renumbered(values: Ints) -> Ints:
    """From 0 and without gaps, in the same order."""
    return np.searchsorted(distinct(values), values)


def connected(count: int, these: Ints, those: Ints) -> Ints:
    """The group of each of `count` things, where each of `these` is joined to one of `those`."""
    roots = np.arange(count)
    while len(these):
        np.minimum.at(roots, np.maximum(these, those), np.minimum(these, those))
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        these, those = roots[these], roots[those]
        apart = these != those
        these, those = these[apart], those[apart]
    numbers: Ints = np.cumsum(roots == np.arange(count)) - 1
    return numbers[roots]


def totals(groups: Ints, values: Floats, count: int = 0) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def largest(groups: Ints, values: Floats, count: int) -> Ints:
    """Where each group has its largest value."""
    most, places = np.full(count, -np.inf), np.zeros(count, np.int64)
    np.maximum.at(most, groups, values)
    found = np.flatnonzero(values == most[groups])
    np.maximum.at(places, groups[found], found)
    return places
