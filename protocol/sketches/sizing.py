"""How many bits a crowd needs, and the error to expect. All for one hash."""

import math

from protocol.errors import ProtocolError
from protocol.sketches.design import LEAST_BITS, MOST_BITS, check_epsilon
from protocol.sketches.estimating import half_width


def bit_count_for(crowd: int, epsilon: float) -> int:
    """The size that counts the crowd best, within a Design's limits."""
    _check_crowd(crowd, least=1)
    best = math.ceil(crowd * math.sqrt(4 + 1 / (2 * _noise_variance(epsilon))))
    return min(max(best, LEAST_BITS), MOST_BITS)


def bit_count_for_density(crowd: int, density: float) -> int:
    """Algorithm 1 of the 2016 paper: the power of two that the crowd fills nearest to `density`."""
    _check_crowd(crowd, least=1)
    if not 0 < density < 1:
        raise ProtocolError("The density must lie between 0 and 1.")
    size, excess_before = 2, 1 - density
    while (excess := -math.expm1(crowd * math.log1p(-1 / size)) - density) >= 0:
        size, excess_before = 2 * size, excess
    return size // 2 if -excess > excess_before else size


def expected_error(
    crowd: int, epsilon: float, bit_count: int | None = None, sketch_count: int = 1
) -> float:
    """Half the width of the 95% interval of a count over so many sketches, in people.

    It is that of the worst case, in which the crowd is in one sketch and the others add only noise.
    """
    _check_crowd(crowd, least=0)
    size = bit_count_for(max(crowd, 1), epsilon) if bit_count is None else bit_count
    if size < LEAST_BITS:
        raise ProtocolError(f"A sketch needs at least {LEAST_BITS} bits.")
    if sketch_count < 1:
        raise ProtocolError("A count needs at least one sketch.")
    noise, load = _noise_variance(epsilon), -crowd * math.log1p(-1 / size)
    # Each further sketch multiplies the mean square of a position's vacancy by 1 + noise.
    gain = (sketch_count - 1) * math.log1p(noise)
    if max(load, gain) > 100:  # Long unreadable, and the exponentials would overflow.
        return math.inf
    return half_width(size * (noise * math.exp(2 * load + gain) + math.expm1(load + gain) - load))


def _noise_variance(epsilon: float) -> float:
    check_epsilon(epsilon)
    return 1 / (2 * math.sinh(epsilon / 2)) ** 2


def _check_crowd(crowd: int, least: int) -> None:
    if not least <= crowd <= 10**12:
        raise ProtocolError(f"The crowd must be from {least} to a trillion people.")
