"""What sketches must share to be read together. A Design that exists is within its limits."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from protocol.errors import ProtocolError

LEAST_BITS = 64
MOST_BITS = 2**23
MOST_HASHES = 32
KEY_BYTES = 16
_HASH_LABEL = b"sbfweb/1/sketch"
_BATCH = 65_536


@dataclass(frozen=True)
class Design:
    bit_count: int
    hash_count: int
    epsilon: float
    key: bytes = field(repr=False)

    def __post_init__(self) -> None:
        _check_whole("bits", self.bit_count, LEAST_BITS, MOST_BITS)
        _check_whole("hashes", self.hash_count, 1, MOST_HASHES)
        check_epsilon(self.epsilon)
        if not isinstance(self.key, bytes) or len(self.key) != KEY_BYTES:
            raise ProtocolError(f"A sketch's key must be {KEY_BYTES} bytes.")


def check_epsilon(epsilon: float) -> None:
    if not isinstance(epsilon, int | float) or not 0.1 <= epsilon <= 20:
        raise ProtocolError("Epsilon must be a number from 0.1 to 20.")


def positions_of(design: Design, identifiers: Iterable[bytes]) -> Iterator[NDArray[np.uint64]]:
    """The positions that the identifiers hash to, in batches, so a stream needs little memory."""
    remaining = iter(identifiers)
    while batch := list(islice(remaining, _BATCH)):
        for index in range(design.hash_count):
            yield _hashes(design.key, index, batch) % np.uint64(design.bit_count)


def _hashes(key: bytes, index: int, identifiers: list[bytes]) -> NDArray[np.uint64]:
    keyed = hashlib.blake2b(key=key, salt=bytes([index]), person=_HASH_LABEL, digest_size=8)
    digests = []
    for identifier in identifiers:
        mac = keyed.copy()
        mac.update(identifier)
        digests.append(mac.digest())
    return np.frombuffer(b"".join(digests), dtype=">u8")


def _check_whole(what: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise ProtocolError(f"A sketch needs a whole number of {what} from {least} to {most:,}.")
