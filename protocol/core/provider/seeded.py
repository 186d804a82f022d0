"""A tiled filter in which the provider chooses nothing but a seed, so that it can be built again.

About a quarter of a table's slots are free. Set at will, they could hold tiles that are on no
list. Here the key, the salt, the marks and every free slot come from a hash of the seed and the
list, so the chance that any unlisted tile matches is below 2 ** -208 for each seed tried.
"""

import hashlib
import io
import secrets
from collections.abc import Sequence
from functools import partial
from typing import IO, NamedTuple

from protocol.core.cells import tile_digests_of
from protocol.core.ciphers.curve import ORDER
from protocol.core.encoding import SALT_BYTES
from protocol.core.proposals import TileList
from protocol.core.provider import Meaning, Reader, sealed
from protocol.core.provider.curve import DerivedSecretKey
from protocol.core.suites import TILED_CURVE
from protocol.core.wire import Header
from protocol.errors import ProtocolError

SEED_BYTES = 32
_ENTRIES_AT_ONCE = 4096


def new_seed() -> bytes:
    """As secret as the filter's private key."""
    return secrets.token_bytes(SEED_BYTES)


class _Expanded(sealed.Draws):
    def __init__(self, seed: bytes, tiles: TileList) -> None:
        if len(seed) != SEED_BYTES:
            raise ProtocolError(f"A seed has {SEED_BYTES} bytes.")
        # With the list in it, no table made for one list says anything about another's.
        self._root = hashlib.sha256(seed + hashlib.sha256(tiles.data).digest()).digest()

    def salt(self, attempt: int) -> bytes:
        return self._bytes("salt", attempt)[:SALT_BYTES]

    def below(self, bound: int, use: str, index: int) -> int:
        return int.from_bytes(self._bytes(use, index)) % bound

    def _bytes(self, use: str, index: int) -> bytes:
        label = f"sbfweb/1/seed/{use}".encode()
        return hashlib.shake_256(label + self._root + index.to_bytes(4)).digest(64)


def lay_out(
    table: IO[bytes], tiles: TileList, meanings: Sequence[Meaning], version: int, seed: bytes
) -> tuple[bytes, Reader]:
    """As `provider.lay_out`. `meanings` says what each answer of the list stands for."""
    draws, size = _Expanded(seed, tiles), TILED_CURVE.size(len(tiles))
    key = DerivedSecretKey(1 + draws.below(ORDER - 1, "key", 0))
    header = Header(TILED_CURVE, version, tiles.grid, size, key.public)
    salt, marks = sealed.fill(table, tiles.tiles_by_answer(), size, ORDER, tile_digests_of, draws)
    return salt, Reader(header, key, dict(zip(meanings, marks, strict=True)))


class Digests(NamedTuple):
    sha256: bytes
    salt_sha256: bytes


def rebuild(tiles: TileList, version: int, seed: bytes) -> Digests:
    """The witness's role. Nothing is written to disk, and no secret outlives the call."""
    table = io.BytesIO()
    salt, reader = lay_out(table, tiles, range(tiles.answer_count), version, seed)
    header = reader.header
    digest, encrypt = hashlib.sha256(header.to_bytes()), reader.encryptor(header.size.slot_count)
    table.seek(0)
    piece_bytes = _ENTRIES_AT_ONCE * header.suite.layout.value_bytes(ORDER)
    for number, piece in enumerate(iter(partial(table.read, piece_bytes), b"")):
        digest.update(encrypt(piece, number * _ENTRIES_AT_ONCE))
    return Digests(digest.digest(), hashlib.sha256(salt).digest())
