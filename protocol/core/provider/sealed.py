"""Fills the table of `layouts.sealed`.

Each cell's sums must come right although cells share slots. Peeling takes away, again and again,
the cells that have a slot to themselves. Going back through them in reverse, each cell finds its
own slot still unset, and sets it to whatever its sums lack.
"""

import secrets
from collections.abc import Callable, Sequence
from typing import IO

import numpy as np
from numpy.typing import NDArray

from protocol.core.cells import Cells, digests_of, hashes_of
from protocol.core.encoding import TAG_BYTES, new_salt, tag_of
from protocol.core.layouts import Size
from protocol.core.layouts.sealed import SealedLayout

_MARK_BITS = 128
_BATCH = 16_384
_MOST_SALTS = 200

_Indices = NDArray[np.int64]
_Hashing = Callable[[bytes, Cells], list[bytes]]


class Draws:
    """Every choice in a table. They are fresh from the operating system, except in `seeded`."""

    def salt(self, attempt: int) -> bytes:
        return new_salt()

    def below(self, bound: int, use: str, index: int) -> int:
        return secrets.randbelow(bound)


_FRESH = Draws()


def fill(
    table: IO[bytes],
    areas: Sequence[Cells],
    size: Size,
    modulus: int,
    hashing: _Hashing = digests_of,
    draws: Draws = _FRESH,
) -> tuple[bytes, list[int]]:
    """With another `hashing`, the cells may be tiles."""
    cells = np.concatenate([np.empty(0, np.int64), *areas])
    owners = np.repeat(np.arange(len(areas)), [len(area) for area in areas])
    marks = [1 + draws.below(2**_MARK_BITS - 1, "mark", number) for number in range(len(areas))]
    salt, slots, tags, rounds = _arrange(cells, size, hashing, draws)
    shares = _Shares(table, modulus, SealedLayout().value_bytes(modulus))
    shares.randomise(_free_slots(rounds, size), draws)
    for members, own_slots in reversed(rounds):
        for member, own in zip(members.tolist(), own_slots.tolist(), strict=True):
            tag = int.from_bytes(tags[member * TAG_BYTES : (member + 1) * TAG_BYTES])
            shares.solve(own, slots[member].tolist(), tag, marks[owners[member]])
    return salt, marks


def _slots_of(digests: list[bytes], size: Size) -> _Indices:
    """A row for each digest, holding the slots that `SealedLayout.question` gives it."""
    third = size.slot_count // 3
    return hashes_of(digests, 3).astype(np.int64) % third + np.arange(3) * third


def _arrange(
    cells: Cells, size: Size, hashing: _Hashing, draws: Draws
) -> tuple[bytes, _Indices, bytearray, list[tuple[_Indices, _Indices]]]:
    """A salt under which the cells peel, with their slots, their tags and the rounds."""
    for attempt in range(_MOST_SALTS):
        salt, slots, tags = draws.salt(attempt), np.empty((len(cells), 3), np.int64), bytearray()
        for start in range(0, len(cells), _BATCH):
            digests = hashing(salt, cells[start : start + _BATCH])
            slots[start : start + _BATCH] = _slots_of(digests, size)
            tags += b"".join(map(tag_of, digests))
        rounds = _peel(slots, size.slot_count)
        if sum(len(members) for members, _ in rounds) == len(cells):
            return salt, slots, tags, rounds
    raise RuntimeError("No salt lets the cells peel.")


def _peel(slots: _Indices, slot_count: int) -> list[tuple[_Indices, _Indices]]:
    """Round by round, the cells that have a slot to themselves, and the lowest such of each."""
    load = np.bincount(slots.ravel(), minlength=slot_count)
    occupant = np.zeros(slot_count, np.int64)  # the XOR of the cells on a slot
    np.bitwise_xor.at(occupant, slots, np.arange(len(slots))[:, None])
    rounds = []
    lonely = np.flatnonzero(load == 1)
    while len(lonely):
        members, first = np.unique(occupant[lonely], return_index=True)
        rounds.append((members, lonely[first]))
        touched = slots[members]
        np.subtract.at(load, touched, 1)
        np.bitwise_xor.at(occupant, touched, members[:, None])
        lonely = np.sort(touched[load[touched] == 1])
    return rounds


def _free_slots(rounds: list[tuple[_Indices, _Indices]], size: Size) -> list[int]:
    free = np.ones(size.slot_count, dtype=bool)
    for _, own_slots in rounds:
        free[own_slots] = False
    return list(np.flatnonzero(free).tolist())


class _Shares:
    """The tables A and B, kept in a stream because together they are half a filter's bytes."""

    def __init__(self, table: IO[bytes], modulus: int, width: int) -> None:
        self._table, self._modulus, self._width = table, modulus, width

    def randomise(self, slots: list[int], draws: Draws) -> None:
        # With zeros in the free slots, single entries of B would hold whole marks.
        for slot in slots:
            a, b = (draws.below(self._modulus, "free", 2 * slot + half) for half in (0, 1))
            self._write(slot, a, b)

    def solve(self, own: int, slots: list[int], tag: int, mark: int) -> None:
        """Sets slot `own` so that the cell's sums come right. Its other two are already set."""
        for slot in slots:
            if slot != own:
                self._table.seek(slot * 2 * self._width)
                pair = self._table.read(2 * self._width)
                tag -= int.from_bytes(pair[: self._width])
                mark -= int.from_bytes(pair[self._width :])
        self._write(own, tag % self._modulus, mark % self._modulus)

    def _write(self, slot: int, a: int, b: int) -> None:
        self._table.seek(slot * 2 * self._width)
        if self._table.write(a.to_bytes(self._width) + b.to_bytes(self._width)) < 2 * self._width:
            raise OSError("The disk is full.")  # an unbuffered write may stop short in silence
