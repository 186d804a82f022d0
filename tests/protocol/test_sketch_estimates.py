"""Estimates against crowds of known size. Error bounds come from an independent simulation."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.crowds import dealt, pair, simulate, true_incidence, workloads
from protocol.errors import ProtocolError
from protocol.sketches import (
    MOST_BITS,
    Design,
    Unreadable,
    bit_count_for,
    bit_count_for_density,
    count,
    expected_error,
    incidence,
    intersection,
    subsets,
)

pytestmark = pytest.mark.slow
KEY = bytes(16)
DESIGN = Design(10_000, 1, 3, KEY)


@pytest.fixture
def rng():
    return np.random.default_rng(8)


def coverage(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


def singly(sketches):
    return [[sketch] for sketch in sketches]


@pytest.mark.parametrize(
    ("sizes", "hash_count", "error"),
    [
        ((57000, 42000, 10000), 1, 1.2),
        ((3400, 39000, 3339), 1, 1.5),
        ((15000, 1200, 180), 1, 18),
        ((600, 1000, 200), 1, 10),
        ((57000, 42000, 10000), 2, 2.8),
    ],
)
def test_flows_are_accurate_and_their_intervals_hold(rng, sizes, hash_count, error):
    design, crowds = Design(187_500, hash_count, 3, KEY), pair(*sizes)
    found = [intersection(*singly(simulate(rng, design, crowds))) for _ in range(100)]
    assert 100 * np.mean([abs(e.value / sizes[2] - 1) for e in found]) <= 1.3 * error
    assert coverage(found, sizes[2]) >= 0.86


@pytest.mark.parametrize(
    ("name", "epsilon", "error"),
    [
        ("3 sets", 9, 0.32),
        ("3 sets", 3, 2.2),
        ("5 sets", 9, 0.22),
        ("5 sets", 3, 1.9),
        ("10 sets", 3, 3.5),
    ],
)
def test_incidence_is_accurate_and_its_intervals_hold(rng, name, epsilon, error):
    crowds = workloads()[name]
    truth = true_incidence(crowds)
    design = Design(bit_count_for(truth.sum(), epsilon), 1, epsilon, KEY)
    found = [incidence(singly(simulate(rng, design, crowds))) for _ in range(100)]
    values = np.array([[estimate.value for estimate in trial] for trial in found])
    assert 100 * np.abs(values - truth).sum(axis=1).mean() / truth.sum() <= error
    assert min(map(coverage, zip(*found, strict=True), truth)) >= 0.86


def test_intervals_of_groups_with_mixed_intrusions_are_neither_narrow_nor_wide(rng):
    crowds = [np.arange(1000) + 400 * period for period in range(6)]
    trials = [simulate(rng, DESIGN, crowds, [0, 2, 0, 1, 0, 3]) for _ in range(500)]
    assert 0.92 <= coverage([count(trial) for trial in trials], 3000) <= 0.98
    assert 0.92 <= coverage([intersection(t[:3], t[3:]) for t in trials], 600) <= 0.98


def test_interval_of_two_days_of_hourly_sketches_holds(rng):
    crowds = [np.arange(120) + 40 * hour for hour in range(48)]
    found = [count(simulate(rng, DESIGN, crowds)) for _ in range(150)]
    assert 0.9 <= coverage(found, 2000) <= 0.99


def test_sampled_variance_matches_the_full_sum(rng, monkeypatch):
    crowds = dealt([4000, 2000, 1000, 500, 200, 100, 50, 20, 10, 5])
    made = simulate(rng, Design(40_000, 1, 4, KEY), crowds * 3, [0] * 10 + [1] * 10 + [2] * 10)
    groups = [made[day::10] for day in range(10)]
    sampled = [e.high - e.value for e in incidence(groups)]
    monkeypatch.setattr(subsets, "_FEW_GROUPS", 14)
    assert sampled == pytest.approx([e.high - e.value for e in incidence(groups)], rel=0.05)


def test_table_1_of_the_2016_paper(rng):
    crowds = [np.array([ord(name) for name in names]) for names in ("adeg", "bdfg", "cefg")]
    found = incidence(singly(simulate(rng, Design(4096, 1, 20, KEY), crowds)))
    assert [estimate.value for estimate in found] == pytest.approx([3, 3, 1], abs=0.02)


def test_disjoint_crowds_seldom_show_a_flow_and_never_a_negative_one(rng):
    found = [intersection(*singly(simulate(rng, DESIGN, pair(900, 900, 0)))) for _ in range(200)]
    assert sum(estimate.distinct_from_zero for estimate in found) <= 12
    assert all(0 <= e.low <= e.value <= e.high for e in found)


def test_saturated_sketch_gives_a_message_and_no_number(rng):
    for _ in range(20):
        with pytest.raises(Unreadable, match="saturated"):
            count(simulate(rng, DESIGN, [np.arange(100_000)]))


def test_too_many_noisy_sketches_give_a_message_and_no_number(rng):
    with pytest.raises(Unreadable, match="noise"):
        count(simulate(rng, DESIGN, [np.arange(10)] * 300))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bit_count": 9999}, "size"),
        ({"hash_count": 2}, "hash count"),
        ({"epsilon": 4}, "epsilon"),
        ({"key": b"k" * 16}, "key"),
    ],
)
def test_sketches_of_other_designs_are_refused(rng, change, cause):
    a, b = (simulate(rng, d, [np.arange(9)]) for d in (DESIGN, replace(DESIGN, **change)))
    with pytest.raises(Unreadable, match=f"differ in {cause}"):
        intersection(a, b)


def test_one_sketch_is_not_taken_for_two(rng):
    group = simulate(rng, DESIGN, [np.arange(900)])
    assert count(group * 2) == count(group)
    with pytest.raises(Unreadable, match="two groups"):
        intersection(group, group)


def test_no_sketches_and_too_many_groups_are_refused(rng):
    with pytest.raises(Unreadable, match="no sketch"):
        count([])
    with pytest.raises(Unreadable, match="At most 14"):
        incidence(singly(simulate(rng, DESIGN, [np.arange(9)] * 15)))


@pytest.mark.parametrize("density", [0.002, 0.02, 0.2, 0.9])
def test_algorithm_1_picks_the_nearest_power_of_two(density):
    for crowd in range(1, 5001, 7):
        misses = {2**e: abs(1 - (1 - 2**-e) ** crowd - density) for e in range(30)}
        assert bit_count_for_density(crowd, density) == min(misses, key=misses.get)


@pytest.mark.parametrize(("crowd", "density"), [(0, 0.2), (9, 0), (9, 1)])
def test_algorithm_1_refuses_what_has_no_answer(crowd, density):
    with pytest.raises(ProtocolError):
        bit_count_for_density(crowd, density)


def test_size_for_a_crowd_is_near_the_best_and_within_limits():
    best = min(expected_error(10_000, 3, size) for size in range(10_000, 100_000, 500))
    assert expected_error(10_000, 3) <= 1.02 * best
    assert bit_count_for(10_000, 3) == pytest.approx(36_000, rel=0.01)
    assert (bit_count_for(1, 3), bit_count_for(10**9, 3)) == (64, MOST_BITS)


def test_expected_error_is_the_error_seen(rng):
    values = [count(simulate(rng, DESIGN, [np.arange(5000)])).value for _ in range(500)]
    assert expected_error(5000, 3, 10_000) == pytest.approx(1.96 * np.std(values), rel=0.1)


@pytest.mark.parametrize("regulars", [0, 300])
def test_expected_error_of_many_sketches_holds_19_times_in_20(rng, regulars):
    design = Design(bit_count_for(600, 3), 1, 3, KEY)
    people = np.array_split(np.arange(regulars, 600), 6)
    crowds = [np.concatenate([np.arange(regulars), own]) for own in people]
    errors = np.abs([count(simulate(rng, design, crowds)).value - 600 for _ in range(300)])
    assert 0.92 <= np.mean(errors <= expected_error(600, 3, sketch_count=6)) <= 0.995
    assert np.mean(errors <= expected_error(600, 3)) < 0.85
