"""A released sketch and its bytes. A checkpoint has the same layout under another label, so that
neither can be taken for the other."""

import struct
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from protocol.errors import ProtocolError
from protocol.sketches import noise
from protocol.sketches.design import Design

MOST_INTRUSIONS = 2**16 - 1
_LABELS = {"sketch": b"SBFK", "checkpoint": b"SBFC"}
_VERSION = 1
_HEADER = struct.Struct(">4sBBHIBd16s")


@dataclass(frozen=True)
class Sketch:
    design: Design
    intrusions: int
    partial: bool
    """The sensor did not watch the whole period."""
    packed: bytes = field(repr=False)

    def __post_init__(self) -> None:
        size, spare = (self.design.bit_count + 7) // 8, -self.design.bit_count % 8
        if len(self.packed) != size:
            raise ProtocolError(
                f"The sketch has {len(self.packed):,} bytes of bits where its header promises "
                f"{size:,}; it was cut short or added to."
            )
        if self.packed[-1] % (1 << spare):
            raise ProtocolError("The sketch has bits set past its end.")
        if not 0 <= self.intrusions <= MOST_INTRUSIONS:
            raise ProtocolError(f"A sketch can have {MOST_INTRUSIONS:,} intrusions at most.")
        if self.intrusions and self.design.hash_count != 1:
            raise ProtocolError("Only a sketch with one hash can have intrusions.")

    @property
    def bits(self) -> NDArray[np.bool_]:
        packed = np.frombuffer(self.packed, dtype=np.uint8)
        return np.unpackbits(packed, count=self.design.bit_count).view(np.bool_)

    @property
    def epsilon_spent(self) -> float:
        return noise.epsilon_spent(self.design, self.intrusions)

    def to_bytes(self) -> bytes:
        return write("sketch", self)

    @staticmethod
    def parse(data: bytes) -> "Sketch":
        return read("sketch", data)


def write(kind: str, sketch: Sketch) -> bytes:
    design = sketch.design
    state = (_LABELS[kind], _VERSION, sketch.partial, sketch.intrusions)
    terms = (design.bit_count, design.hash_count, design.epsilon, design.key)
    return _HEADER.pack(*state, *terms) + sketch.packed


def read(kind: str, data: bytes) -> Sketch:
    if len(data) < _HEADER.size or data[:4] != _LABELS[kind]:
        raise ProtocolError(f"This is not a {kind}.")
    _, version, partial, intrusions, *terms = _HEADER.unpack_from(data)
    if version != _VERSION:
        raise ProtocolError(f"The {kind} has version {version}; only {_VERSION} can be read.")
    if partial > 1:
        raise ProtocolError(f"The {kind} has unknown flags.")
    return Sketch(Design(*terms), intrusions, bool(partial), bytes(data[_HEADER.size :]))
