"""Groups of sketches into *vacancies*: for each group and position, a number whose mean over the
noise is 1 if nobody in the group hashed there, and 0 otherwise.

Noise is independent between sketches, so a union's vacancy is the product of its sketches'.
Noisy bits are never OR-ed. What cannot be read honestly is refused here.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from protocol.errors import ProtocolError
from protocol.sketches import noise
from protocol.sketches.design import Design
from protocol.sketches.sketch import Sketch

Floats = NDArray[np.float64]
Group = Sequence[Sketch]

_CLEARANCE = 4
"""Standard errors by which the vacant share must clear zero for its logarithm to be trusted."""


class Unreadable(ProtocolError):
    """The sketches are saturated, too noisy, or do not belong together."""


def vacancies_of(groups: Sequence[Group]) -> tuple[Design, Floats]:
    """The groups' one design, and a row for each group."""
    groups = [list(dict.fromkeys(group)) for group in groups]
    design = _shared_design(groups)
    sketches = [sketch for group in groups for sketch in group]
    _check_independent(design, sketches)
    gain = _noise_gain(design, sketches)
    rows = np.ones((len(groups), design.bit_count))
    for row, group in zip(rows, groups, strict=True):
        _multiply(row, design, group)
    _check_not_saturated(rows.prod(axis=0), gain)
    return design, rows


def saturated() -> Unreadable:
    return Unreadable(
        "The sketches are saturated: the crowd is too large for their size and noise. "
        "Read fewer together, or size them for a larger crowd."
    )


def _multiply(row: Floats, design: Design, group: Group) -> None:
    # Among sketches of equal noise, the product depends only on how many have the bit set.
    alike = defaultdict(list)
    for sketch in group:
        alike[sketch.intrusions].append(sketch)
    for intrusions, sketches in alike.items():
        ones = np.zeros(design.bit_count, dtype=np.min_scalar_type(len(sketches)))
        for sketch in sketches:
            ones += sketch.bits.view(np.uint8)
        p, tally = noise.flip_chance(design, intrusions), np.arange(len(sketches) + 1)
        products = (-p / (1 - 2 * p)) ** tally * ((1 - p) / (1 - 2 * p)) ** tally[::-1]
        row *= products[ones]


def _shared_design(groups: Sequence[Group]) -> Design:
    if not groups or not all(groups):
        raise Unreadable("There is no sketch to read.")
    designs = {sketch.design for group in groups for sketch in group}
    names = {"bit_count": "size", "hash_count": "hash count", "epsilon": "epsilon", "key": "key"}
    for term, name in names.items():
        if len({getattr(design, term) for design in designs}) > 1:
            raise Unreadable(f"The sketches differ in {name}, so they cannot be read together.")
    return designs.pop()


def _check_independent(design: Design, sketches: Group) -> None:
    # With next to no noise, two sketches of one crowd can be equal by chance.
    differing_bits = design.bit_count * noise.flip_chance(design)
    if differing_bits > 10 and len(set(sketches)) < len(sketches):
        raise Unreadable("One sketch is in two groups; give each group its own sketches.")


def _noise_gain(design: Design, sketches: Group) -> float:
    """The mean square of the vacancy, over all the sketches, of a position that is vacant."""
    signals = [max(noise.signal_of(design, sketch.intrusions), 1e-9) for sketch in sketches]
    log_gain = sum(math.log1p((signal**-2 - 1) / 4) for signal in signals)
    if log_gain > math.log1p(design.bit_count / _CLEARANCE**2):
        raise Unreadable(
            "The noise in these sketches would drown any crowd. "
            "Read fewer together, or use longer periods, larger sketches or a larger epsilon."
        )
    return math.exp(log_gain)


def _check_not_saturated(union: Floats, gain: float) -> None:
    # A long product has rare large values. A sample that lacks them looks falsely precise,
    # so its mean square is not taken below what the noise alone must give.
    share = float(union.mean())
    variance = max(float(np.square(union).mean()), share * gain) - share**2
    if share <= _CLEARANCE * math.sqrt(max(variance, 0) / len(union)):
        raise saturated()
