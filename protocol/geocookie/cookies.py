"""A Bloom filter of geohashes, and its wire format. It is not private: it can be enumerated.

Bits are only ever set. An addition that is refused changes nothing. The bytes hold no count and
are never compressed, so reading them costs no more than their length.
"""

import base64
import math
import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import mmh3

from protocol.errors import ProtocolError
from protocol.geocookie.geohashes import LONGEST, geohash

FORMAT = 1
FEWEST_BITS, MOST_BITS, MOST_HASHES = 64, 2**21, 32
FULL_RATE = 0.001
COOKIE_NAME, COOKIE_PATH, MOST_COOKIE_BYTES = "geocookie", "/api/v1/places", 4096
_HEADER = struct.Struct(">BBBBBI")
MOST_CHARACTERS = math.ceil((_HEADER.size + MOST_BITS // 8) * 4 / 3)


class Kind(IntEnum):
    BROWSER = 1
    LOCAL = 2
    HIERARCHICAL = 3
    PUBLIC = 4
    CONCEALED = 5


class Full(ProtocolError):
    """The addition would make false answers too likely."""


@dataclass
class Geocookie:
    kind: Kind = Kind.BROWSER
    bit_count: int = 24_000
    hash_count: int = 10
    shortest: int = 7
    longest: int = 7
    _bits: bytearray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _check_range("kind", self.kind, 1, len(Kind))
        _check_range("number of hashes", self.hash_count, 1, MOST_HASHES)
        _check_range("shortest length", self.shortest, 1, LONGEST)
        _check_range("longest length", self.longest, self.shortest, LONGEST)
        _check_range("number of bits", self.bit_count, FEWEST_BITS, MOST_BITS)
        if self.bit_count % 8:
            raise ProtocolError("A Geocookie's number of bits must be a multiple of 8.")
        self.kind, self._bits = Kind(self.kind), bytearray(self.bit_count // 8)

    @property
    def lengths(self) -> range:
        return range(self.shortest, self.longest + 1)

    @property
    def cell_rate(self) -> float:
        """The chance that one cell which was never added is held."""
        return self._cell_rate(self._bits)

    @property
    def false_positive_rate(self) -> float:
        """The chance that a point which was never added is covered, at any length."""
        return chance_of_any(self.cell_rate, len(self.lengths))

    def holds(self, cell: str) -> bool:
        """Whether this very cell's bits are set."""
        for seed in range(self.hash_count):
            bit = mmh3.hash(cell, seed, False) % self.bit_count
            if not self._bits[bit >> 3] & 0x80 >> (bit & 7):
                return False
        return True

    def covers_cell(self, cell: str) -> bool:
        return any(self.holds(cell[:length]) for length in self.lengths if length <= len(cell))

    def covers(self, lat: float, lon: float) -> bool:
        return self.covers_cell(geohash(lat, lon, self.longest))

    def add(self, lat: float, lon: float) -> None:
        self.add_cells([geohash(lat, lon, self.longest)])

    def add_cells(self, cells: Iterable[str]) -> None:
        """Adds all of these geohashes, or none."""
        fresh = [cell for cell in map(self._checked, cells) if not self.covers_cell(cell)]
        if fresh and self.kind is Kind.PUBLIC and any(self._bits):
            raise ProtocolError("A public Geocookie is a fixed set; make a new one.")
        bits = self._bits.copy()
        for cell in fresh:
            for seed in range(self.hash_count):
                bit = mmh3.hash(cell, seed, False) % self.bit_count
                bits[bit >> 3] |= 0x80 >> (bit & 7)
        rate = chance_of_any(self._cell_rate(bits), len(self.lengths))
        if fresh and rate > FULL_RATE and self.kind is not Kind.CONCEALED:
            raise Full("The Geocookie is full; start a new one, or one with more bits.")
        self._bits = bits

    def to_text(self) -> str:
        sizes = self.hash_count, self.shortest, self.longest, self.bit_count
        return _encoded(_HEADER.pack(FORMAT, self.kind, *sizes) + self._bits)

    def to_cookie(self) -> str:
        """The value of a Set-Cookie header."""
        cookie = f"{COOKIE_NAME}={self.to_text()}; Path={COOKIE_PATH}; SameSite=Strict; Secure"
        if len(cookie) > MOST_COOKIE_BYTES:
            raise ProtocolError(
                f"A cookie holds {MOST_COOKIE_BYTES:,} bytes, and this Geocookie needs "
                f"{len(cookie):,}; send it by POST."
            )
        return cookie

    @classmethod
    def parse(cls, text: str) -> Self:
        data = _decoded(text)
        if len(data) < _HEADER.size:
            raise ProtocolError("The Geocookie is cut short; send all of it.")
        version, kind, hash_count, shortest, longest, bit_count = _HEADER.unpack_from(data)
        if version != FORMAT:
            raise ProtocolError(f"The Geocookie has format {version}; send format 1, uncompressed.")
        cookie = cls(kind, bit_count, hash_count, shortest, longest)
        if (found := 8 * (len(data) - _HEADER.size)) != bit_count:
            raise ProtocolError(
                f"The Geocookie declares {bit_count:,} bits and has {found:,}; "
                "send it whole and uncompressed."
            )
        cookie._bits[:] = data[_HEADER.size :]
        return cookie

    def _cell_rate(self, bits: bytearray) -> float:
        return (int.from_bytes(bits).bit_count() / self.bit_count) ** self.hash_count

    def _checked(self, cell: str) -> str:
        if len(cell) not in self.lengths or not re.fullmatch("[0-9b-hjkmnp-z]+", cell):
            raise ProtocolError(
                f"{cell[:20]!r} is not a geohash of {self.shortest} to {self.longest} characters."
            )
        return cell


def chance_of_any(rate: float, tests: int) -> float:
    """1 - (1 - rate)^tests, without rounding a tiny rate to nothing."""
    return -math.expm1(tests * math.log1p(-rate)) if 0 < rate < 1 else rate * bool(tests)


def _check_range(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise ProtocolError(f"A Geocookie's {name} must be from {least} to {most:,}, not {value}.")


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _decoded(text: str) -> bytes:
    if len(text) > MOST_CHARACTERS:
        raise ProtocolError(f"A Geocookie has at most {MOST_CHARACTERS:,} characters; send less.")
    if re.fullmatch("[A-Za-z0-9_-]*", text) and len(text) % 4 != 1:
        data = base64.urlsafe_b64decode(text + "==")
        if _encoded(data) == text:
            return data
    raise ProtocolError("The Geocookie is not base64url without padding; send it as it was made.")
