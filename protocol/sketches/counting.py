"""Identifiers into sketches.

A Counter's state is noisy from its first moment, and it keeps no identifier and no exact count.
It shows its state once, as a checkpoint or a release: a bit that changed between two views of one
live state would prove an arrival.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from protocol.errors import ProtocolError
from protocol.sketches import noise
from protocol.sketches.design import Design, positions_of
from protocol.sketches.sketch import MOST_INTRUSIONS, Sketch, read, write


def blip(design: Design, identifiers: Iterable[bytes]) -> Sketch:
    """A Bloom filter with each bit flipped. Every call on the same crowd spends epsilon again."""
    bits = np.zeros(design.bit_count, dtype=np.bool_)
    for positions in positions_of(design, identifiers):
        bits[positions] = True
    bits ^= noise.flips(design.bit_count, noise.flip_chance(design))
    return Sketch(design, 0, False, np.packbits(bits).tobytes())


class Counter:
    """The pan-private form. Not for use by two threads at once."""

    def __init__(self, design: Design) -> None:
        if design.hash_count != 1:
            raise ProtocolError("A counter needs a design with one hash.")
        self.design = design
        self._intrusions = 0
        self._bits: NDArray[np.bool_] | None
        self._bits = noise.flips(design.bit_count, noise.flip_chance(design))

    @classmethod
    def resume(cls, data: bytes) -> "Counter":
        """Carries on from a checkpoint, with fresh noise. Resume a checkpoint only once."""
        saved = read("checkpoint", data)
        if saved.intrusions == MOST_INTRUSIONS:
            raise ProtocolError("The checkpoint was resumed too often; start a new counter.")
        counter = cls(saved.design)
        # A new counter's bits are just the flips that an intrusion calls for.
        counter._bits = counter._live() ^ saved.bits
        counter._intrusions = saved.intrusions + 1
        return counter

    def add(self, identifiers: Iterable[bytes]) -> None:
        self._live()
        chance = noise.flip_chance(self.design, self._intrusions)
        for positions in positions_of(self.design, identifiers):
            # Overwritten, not OR-ed: a thousand sightings leave what one leaves.
            self._live()[positions] = ~noise.flips(len(positions), chance)

    def checkpoint(self) -> bytes:
        """An announced intrusion. The counter cannot be used afterwards."""
        return write("checkpoint", self.release())

    def release(self, partial: bool = False) -> Sketch:
        packed = np.packbits(self._live()).tobytes()
        self._bits = None
        return Sketch(self.design, self._intrusions, partial, packed)

    def _live(self) -> NDArray[np.bool_]:
        if self._bits is None:
            raise ProtocolError("This counter was released or checkpointed; start or resume one.")
        return self._bits
