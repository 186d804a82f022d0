"""The noise, and what it costs in privacy. Every draw comes from the operating system.

A bit's *signal* is P(1 | present) - P(1 | absent); it is wrong with chance (1 - signal) / 2.
"""

import math
from os import urandom

import numpy as np
from numpy.typing import NDArray

from protocol.sketches.design import Design


def signal_of(design: Design, intrusions: int = 0) -> float:
    return math.tanh(design.epsilon / design.hash_count / 2) ** (intrusions + 1)


def flip_chance(design: Design, intrusions: int = 0) -> float:
    return (1 - signal_of(design, intrusions)) / 2


def flips(count: int, chance: float) -> NDArray[np.bool_]:
    draws = np.frombuffer(urandom(8 * count), dtype=np.uint64)
    return draws < np.uint64(math.ceil(chance * 2**64))


def epsilon_spent(design: Design, intrusions: int) -> float:
    """The worst log ratio, with and without one identifier, of all checkpoints and the release."""
    return max(_worst_ratio(design, intrusions, sign) for sign in (1, -1))


def _worst_ratio(design: Design, intrusions: int, sign: int) -> float:
    # worst[b] is the largest ratio of the views so far that end with the identifier's bit at b.
    # Between two views the identifier either overwrites its bit or stays away, which costs 0.
    p = flip_chance(design)
    worst = [max(0, -sign * design.epsilon), max(0, sign * design.epsilon)]
    carried = [[1 - p, p], [p, 1 - p]]
    for step in range(1, intrusions + 1):
        wrong = flip_chance(design, step)
        worst = [
            max(worst[old] + max(0, sign * math.log(fresh / carried[old][new])) for old in (0, 1))
            for new, fresh in enumerate((wrong, 1 - wrong))
        ]
    return max(worst)
