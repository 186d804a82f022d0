"""What a reviewer is told about fair lists and sly ones."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks._lists import FINE, checkerboard, depots, drawn, numbered, proposal_of
from protocol.core.cells import pack_tiles
from protocol.core.grid import Grid
from protocol.core.proposals import Proposal
from protocol.coverage import Circle
from protocol.review import partition, review, slivers
from protocol.review.findings import quoted

CELL = 11.1195**2  # square metres, in the finest grid at the equator
EAST = 1_800_000  # the antimeridian's column


def block(row, column, height, width):
    return {(row + r, column + c) for r in range(height) for c in range(width)}


def tiles(cells):
    rows, columns = np.array(sorted(cells)).T
    return pack_tiles(0, rows, (columns + EAST) % (2 * EAST) - EAST)


def named(**cells):
    return proposal_of(FINE, {name: tiles(each) for name, each in cells.items()})


def many(blocks, grid=FINE):
    return numbered(grid, [tiles(each) for each in blocks])


def flags(proposal, *earlier):
    return {flag.kind: flag.count for flag in review(proposal, earlier).flags}


def changes(proposal, before):
    found = review(proposal, [before]).changes
    return {each.kind: [place.text for place in each.places] or each.title for each in found}


YARD = block(0, 0, 30, 30)
FISHBONE = block(30, 9, 60, 1).union(*(block(row, 4, 1, 11) for row in range(38, 90, 8)))


@pytest.mark.parametrize("degrees", [0.0001, 0.0002, 0.0005, 0.001, 0.005])
@pytest.mark.parametrize("radius", [50, 100, 150])
def test_twelve_depots_raise_no_warning(degrees, radius):
    if degrees == 0.005:
        shapes = {f"D{n}": Circle(50 + n / 13, 4 + n / 17, radius) for n in range(12)}
    else:
        shapes = depots(radius)
    found = review(drawn(Grid.from_degrees(degrees), shapes), [])
    assert not found.warnings and {flag.kind for flag in found.flags} <= {"small"}
    assert "cannot tell a depot from a clinic" in found.verdict


def test_a_shop_in_a_mall_is_one_note():
    shop = block(2, 3, 2, 3)
    found = review(named(mall=block(0, 0, 12, 25) - shop, shop=shop), [])
    assert [(flag.kind, flag.level, flag.count) for flag in found.flags] == [("small", "note", 1)]
    assert found.smallest.text == f"{6 * CELL:.0f} m² of “shop”"
    assert found.smallest.bounds == (0.0002, 0.0003, 0.0004, 0.0006)


@pytest.mark.parametrize("column", [0, EAST - 15, EAST - 31])
@pytest.mark.parametrize(
    "cells, expected",
    [
        (YARD, {}),
        (YARD | {(900, 7)}, {"speck": 1}),
        (YARD | {(30, 30)}, {"crumb": 1}),
        (YARD | block(900, 0, 30, 30), {"apart": 1}),
        (YARD - {(9, 14), (9, 15)}, {"hole": 1}),
        (YARD | block(9, 30, 2, 40), {"thin": 1}),
        (YARD | block(30, 14, 40, 2), {"thin": 1}),
        (YARD | block(30, 12, 40, 6), {}),
        (YARD | block(30, 14, 5, 2), {}),
        (YARD | {(30 + n, 29 + n + k) for n in range(30) for k in (0, 1)}, {"thin": 1}),
        (YARD - block(9, 0, 1, 25), {"thin": 1}),
        (YARD | FISHBONE, {"thin": 1}),
    ],
)
def test_a_shape_is_flagged_alike_on_and_off_the_antimeridian(cells, expected, column):
    proposal = named(yard={(r, c + column) for r, c in cells})
    assert flags(proposal) == expected
    _, west, _, east = review(proposal, []).answers.whole(0).bounds
    assert east - west == pytest.approx((max(c for _, c in cells) + 1) / 10_000)


def test_a_speck_of_one_coarse_cell_is_found():
    assert flags(many([block(0, 0, 9, 9) | {(90, 90)}], Grid.from_degrees(0.005))) == {"speck": 1}


def test_the_same_cells_are_smaller_and_thinner_in_the_far_north():
    assert flags(named(pier=block(0, 0, 30, 12))) == {}
    assert flags(named(pier=block(800_000, 0, 30, 12))) == {"small": 1, "thin": 1}


def test_a_cap_on_a_pole_is_one_piece_with_its_true_ground():
    found = review(numbered(Grid(10**6), [pack_tiles(0, 899, np.arange(-1800, 1800))]), [])
    assert found.answers.ground[0] == pytest.approx(math.pi * 11_119.5**2, rel=1e-5)
    assert [(flag.kind, flag.count) for flag in found.flags] == [("polar", 1)]


@pytest.mark.parametrize("step", [3, 4, 6])
def test_a_grid_of_answers_is_a_tracker_even_with_lanes_between(step):
    squares = [block(r * step, c * step, 3, 3) for r in range(4) for c in range(4)]
    assert flags(many(squares, Grid()))["patchwork"] == 1


def test_long_strips_side_by_side_are_a_tracker():
    assert flags(many([block(2 * n, 0, 2, 200) for n in range(12)], Grid())) == {"patchwork": 1}


def test_rows_followed_by_columns_are_a_tracker_though_neither_is_alone():
    rows = many([block(4 * n, 0, 4, 48) for n in range(12)], Grid())
    columns = many([block(0, 2 * n, 24, 2) for n in range(12)], Grid.from_degrees(0.002))
    assert flags(rows) == flags(columns) == {}
    [flag] = review(columns, [rows]).flags
    assert flag.kind == "crossing" and flag.places[0].text.startswith("144 pieces")


def test_a_sliver_is_found_that_takes_three_lists_to_make():
    lists = [named(a=block(*at, 30, 30)) for at in ((0, 0), (25, 0), (0, 25))]
    common = (0.0025, 0.0025, 0.003, 0.003)

    def places(*earlier):
        return [place.bounds for flag in review(lists[0], earlier).flags for place in flag.places]

    assert common in places(*lists[1:]) and common not in places(lists[1])


def test_adding_or_removing_a_whole_shop_leaves_no_sliver():
    without, with_shop = named(yard=YARD), named(yard=YARD, shop=block(90, 0, 2, 2))
    assert flags(with_shop, without) == {"small": 1}
    assert flags(without, with_shop) == flags(without, without) == {}


def test_answers_are_compared_by_name_and_ground_and_not_by_number():
    a, b, c, d, e, f, g, h = (block(100 * n, 0, 2, 2) for n in range(8))
    before = named(same=a, old=b, grows=c, shrinks=d, shifts=e, gone=f, jumps=h)
    now = named(
        fresh=g, new=b, same=a, grows=c | {(202, 0)}, shrinks=d - {(300, 0)},
        shifts=block(401, 0, 2, 2), jumps=block(900, 0, 2, 2),
    )  # fmt: skip
    one, two, three, four, five = (f"{n * CELL:.0f} m²" for n in range(1, 6))
    assert changes(now, before) == {
        "added": [f"“fresh” (no. 1), {four}"],
        "removed": [f"“gone” (no. 6), {four}"],
        "renamed": ["“old” is now “new”"],
        "moved": [f"“jumps” keeps none of its ground, and has {four}"],
        "grown": [f"“grows” gains {one}, and has {five}"],
        "shrunk": [f"“shrinks” loses {one}, and has {three}"],
        "reshaped": [f"“shifts” gains {two}, loses {two}, and has {four}"],
    }


def test_every_term_is_compared_and_the_same_ground_in_finer_cells_is_no_change():
    before, finer = many([block(0, 0, 3, 3)], Grid()), many([YARD])
    terms = {"name": "Cars", "audience": "All", "least_interval": 5, "max_accuracy": 10}
    assert changes(Proposal.of(replace(finer.request, **terms), finer.tiles), before) == {
        "name": "The name was “Vans”, and is “Cars”",
        "audience": "The set was for “The drivers of our vans”, and is for “All”",
        "interval": "Devices may report more often: every 5 seconds in place of every 1 minute",
        "accuracy": "A position must be good to 10 m in place of 100 m",
        "precision": "The precision is finer: cells of 11 m in place of 111 m",
    }


def test_neighbours_differ_in_shade_whatever_their_numbers():
    blocks = [block(0, 9 * n, 1, 1) for n in range(10)] + [block(1, 0, 1, 1)]
    shades = review(many(blocks), []).shades
    assert shades[0] != shades[10]


def test_an_empty_list_can_be_reviewed_and_compared():
    assert list(changes(named(), named(yard=YARD))) == ["removed"]
    assert list(changes(named(yard=YARD), named())) == ["added"]
    assert json.loads(json.dumps(review(named(), []).to_json()))["smallest"] is None


def test_no_bound_on_the_work_gives_a_clean_bill(monkeypatch):
    rows = many([block(30 * n, 0, 30, 90) for n in range(3)])
    columns = many([block(0, 30 * n, 90, 30) for n in range(3)])
    verdicts = set()
    for most in range(10, 700, 50):
        monkeypatch.setattr(partition, "MOST_RUNS", most)
        found = review(columns, [rows])
        verdicts.add(is_incomplete := found.verdict.startswith("This review is incomplete"))
        assert is_incomplete or [flag.kind for flag in found.changes] == ["reshaped"]
        assert found.verdict in found.lines() and len(found.to_json()["answers"]) == 3
    assert verdicts == {True, False}


def test_earlier_lists_that_are_left_out_are_counted(monkeypatch):
    monkeypatch.setattr(slivers, "MOST_LISTS", 2)
    now, *earlier = (named(a=block(100 * n, 0, 30, 30)) for n in range(4))
    [flag] = review(now, earlier * 2).flags
    assert flag.kind == "unfinished" and "2 of the 3 different lists" in flag.meaning


def test_lists_that_would_take_millions_of_runs_are_given_up_with_a_warning():
    columns = list(pack_tiles(7, 0, np.arange(-10_000, 9_999)).reshape(-1, 1))
    rows = pack_tiles(0, np.arange(128), -1_700_000)
    assert flags(numbered(FINE, [*columns, rows])) == {"unfinished": 0}
    assert "unfinished" in flags(numbered(FINE, [rows]), numbered(FINE, columns))


@pytest.mark.slow
def test_the_largest_checkerboard_is_counted_in_full():
    board = checkerboard()
    found = flags(board)
    assert found["small"] + found.get("speck", 0) + found.get("crumb", 0) == len(board.tiles)
    assert found["hole"] > 0.99 * len(board.tiles)
    assert found["patchwork"] and "unlisted" in found and "unfinished" not in found


def test_name_cannot_close_its_quotation_marks_or_start_a_line():
    assert quoted('Depot”, 12 km²,      “Yard" „x') == "“Depot', 12 km², 'Yard' 'x”"
