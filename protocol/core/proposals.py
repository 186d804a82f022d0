"""What a provider asks a witness to approve: a list of tiles, and the request that explains it.

A list that exists has passed every check, on the provider as on the witness. In particular no
position lies in two of its tiles, and each tile can match. So the map that the witness draws from
it is exactly what a filter built from it asks.
"""

import hashlib
import json
import re
import struct
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from protocol.core.cells import Tiles, pack_tiles, unpack_tiles
from protocol.core.grid import SHIFTS, Grid
from protocol.core.statements import LONGEST_INTERVAL, VAGUEST_FIX, check_line
from protocol.core.suites import TILED_CURVE
from protocol.errors import ProtocolError

MOST_PROPOSAL_BYTES = 12_000_000
MOST_REQUEST_BYTES = 4_000_000
MOST_ANSWERS = 20_000
LONGEST_NAME = 300
_LABEL = b"sbfweb/1/list"
_HEAD = struct.Struct(f">{len(_LABEL)}sIII")
_ROW = np.dtype([("shift", "u1"), ("row", ">i4"), ("column", ">i4"), ("answer", ">u4")])
_NO_NAMES = {"", "outside"}
_UNSEEN = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2065\u2800\u3164\ufe00-\ufe0f\uffa0"
    "\ufff0-\ufff8\U000e0000-\U000e0fff]"
)
"""What Unicode draws as nothing, beside its format characters, and the blank of Braille."""
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")

_Numbers = NDArray[np.int64]


class TileList:
    """The cell size, and the tiles in order, each with the number of its answer."""

    def __init__(self, data: bytes) -> None:
        if len(data) < _HEAD.size or not data.startswith(_LABEL):
            raise ProtocolError("This is not a list of tiles.")
        _, cell_size, self.answer_count, count = _HEAD.unpack_from(data)
        if count > TILED_CURVE.most_members or self.answer_count > MOST_ANSWERS:
            raise ProtocolError(
                f"A witnessed set may have {TILED_CURVE.most_members:,} tiles and "
                f"{MOST_ANSWERS:,} areas or overlaps of areas at most."
            )
        if len(data) != _HEAD.size + count * _ROW.itemsize:
            raise ProtocolError("The list of tiles is cut short or too long.")
        self.data, self.grid = data, Grid(cell_size)
        table = np.frombuffer(data, _ROW, offset=_HEAD.size)
        self.shifts, self.rows, self.columns, self.answers = (
            table[name].astype(np.int64) for name in ("shift", "row", "column", "answer")
        )
        self._check_tiles()
        self._check_answers()

    @classmethod
    def of(cls, grid: Grid, tiles_by_answer: Sequence[Tiles]) -> Self:
        shifts, rows, columns = unpack_tiles(
            np.concatenate([np.empty(0, np.int64), *tiles_by_answer])
        )
        answers = np.repeat(np.arange(len(tiles_by_answer)), [len(t) for t in tiles_by_answer])
        table = np.rec.fromarrays([shifts, rows, columns, answers], dtype=_ROW)
        head = _HEAD.pack(_LABEL, grid.size, len(tiles_by_answer), len(table))
        return cls(head + table[np.lexsort((columns, rows, shifts))].tobytes())

    def __len__(self) -> int:
        return len(self.shifts)

    def tiles_by_answer(self) -> list[Tiles]:
        tiles = pack_tiles(0, self.rows, self.columns) | self.shifts << 56
        ends = np.cumsum(np.bincount(self.answers, minlength=self.answer_count))
        return np.split(tiles[np.argsort(self.answers, kind="stable")], ends)[:-1]

    def _check_tiles(self) -> None:
        shifts, rows, columns = self.shifts, self.rows, self.columns
        if not np.isin(shifts, SHIFTS).all():
            raise ProtocolError("A tile has a size that no device answers for.")
        for places, degrees in ((rows, 90), (columns, 180)):
            edge = degrees * self.grid.per_degree
            if ((places << shifts < -edge) | (places + 1 << shifts > edge)).any():
                raise ProtocolError("A tile lies off the globe.")
        if (np.diff(shifts << 48 | _place(rows, columns)) <= 0).any():
            raise ProtocolError("The tiles are out of order, or one is listed twice.")
        by_shift = {shift: (rows[shifts == shift], columns[shifts == shift]) for shift in SHIFTS}
        for small, large in combinations(SHIFTS, 2):
            around = _place(*(places >> large - small for places in by_shift[small]))
            if np.isin(around, _place(*by_shift[large])).any():
                raise ProtocolError("Two tiles overlap.")

    def _check_answers(self) -> None:
        if not np.array_equal(np.unique(self.answers), np.arange(self.answer_count)):
            raise ProtocolError("An answer has no tile, or a tile has no answer.")


def _place(rows: _Numbers, columns: _Numbers) -> _Numbers:
    """One number, which sorts by row and then by column. On the globe both are within 2 ** 21."""
    return rows + 2**23 << 24 | columns + 2**23


@dataclass(frozen=True)
class Request:
    name: str
    audience: str
    """Whose devices the set is for."""
    least_interval: int
    max_accuracy: int
    answers: tuple[str, ...]
    """Each answer's name, by its number."""

    def __post_init__(self) -> None:
        check_line(self.name, "The set's name", 100)
        check_line(self.audience, "Whose devices the set is for", 250)
        if type(self.least_interval) is not int or not 1 <= self.least_interval <= LONGEST_INTERVAL:
            raise ProtocolError(f"The least interval must be 1 to {LONGEST_INTERVAL:,} seconds.")
        if type(self.max_accuracy) is not int or not 1 <= self.max_accuracy <= VAGUEST_FIX:
            raise ProtocolError(f"The vaguest fix must be 1 to {VAGUEST_FIX:,} metres.")
        if len(self.answers) > MOST_ANSWERS:
            raise ProtocolError(f"A request may name {MOST_ANSWERS:,} answers at most.")
        names = {_as_read(check_line(n, "An answer's name", LONGEST_NAME)) for n in self.answers}
        # Two answers under one name would look like one area, and tell the provider which half.
        if len(names) != len(self.answers):
            raise ProtocolError("Two answers have the same name.")
        if names & _NO_NAMES:
            raise ProtocolError('An answer cannot be called "outside", or have an invisible name.')

    @classmethod
    def parse(cls, data: bytes) -> Self:
        try:
            fields = json.loads(data.decode())
        except (ValueError, RecursionError):
            fields = None
        if not (
            isinstance(fields, dict)
            and fields.keys() == {"name", "audience", "least_interval", "max_accuracy", "answers"}
            and isinstance(fields["answers"], list)
        ):
            raise ProtocolError(
                "A request is a JSON object of name, audience, least_interval, max_accuracy "
                "and answers."
            )
        return cls(answers=tuple(fields.pop("answers")), **fields)

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), ensure_ascii=False, separators=(",", ":")).encode()


def distinct_names(names: Iterable[str]) -> tuple[str, ...]:
    """For a provider whose areas share a name, or whose overlaps have very long ones."""
    taken: dict[str, str] = {}
    for number, name in enumerate(names, start=1):
        name = " ".join(_REORDERING.sub("", name).split())[: LONGEST_NAME - 50]
        while _as_read(name) in taken or _as_read(name) in _NO_NAMES:
            name += f" ({number})"
        taken[_as_read(name)] = name
    return tuple(taken.values())


def _as_read(name: str) -> str:
    """Without invisible differences. Letters that look alike remain, so a review shows numbers."""
    seen = "".join(c for c in _UNSEEN.sub("", name) if unicodedata.category(c) != "Cf")
    folded = unicodedata.normalize("NFKC", seen).casefold()
    return " ".join(unicodedata.normalize("NFKC", folded).split())


class Proposal:
    """A request and its list, as one file. An approval is of exactly these bytes."""

    def __init__(self, data: bytes) -> None:
        end = 4 + int.from_bytes(data[:4])
        if len(data) > MOST_PROPOSAL_BYTES or end > 4 + MOST_REQUEST_BYTES:
            raise ProtocolError(
                f"A proposal may take {MOST_PROPOSAL_BYTES:,} bytes, and its names "
                f"{MOST_REQUEST_BYTES:,}, at most."
            )
        self.data, self.request, self.tiles = data, Request.parse(data[4:end]), TileList(data[end:])
        if len(self.request.answers) != self.tiles.answer_count:
            raise ProtocolError("The request does not name each answer of the list.")

    @classmethod
    def of(cls, request: Request, tiles: TileList) -> Self:
        named = request.to_bytes()
        return cls(len(named).to_bytes(4) + named + tiles.data)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()
