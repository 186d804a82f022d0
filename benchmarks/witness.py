"""What a witness spends on checking a filter, beside the provider's build; and on a review."""

import hashlib
import io
import json
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

from nacl.signing import SigningKey

from benchmarks import _lists
from benchmarks.harness import Row, at_most, cpu_seconds
from protocol.core.grid import Grid
from protocol.core.proposals import Proposal
from protocol.core.provider import seeded
from protocol.core.statements import Statement
from protocol.coverage import Circle, Shape
from protocol.review import review


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor(1) as pool:
        largest = pool.submit(_largest).result()
    small, large = _lists.drawn(Grid.from_degrees(0.0002), _lists.depots()), _sites(150)
    yield _check("twelve depots", small, 15)[0]
    row, built = _check("500 sites", large, 3)
    yield row
    seconds = cpu_seconds(partial(_review, large, _sites(160)))
    yield Row("Reviewing an edit of all 500", seconds, "s", f"their build: {built:.3g} s")
    yield from largest


def _sites(radius: float) -> Proposal:
    circles: dict[str, Shape] = {
        f"Site {n}": Circle(50 + n // 25 * 0.051 + n / 9973, 3 + n % 25 * 0.103, radius)
        for n in range(500)
    }
    return _lists.drawn(Grid.from_degrees(0.0002), circles)


def _check(name: str, proposal: Proposal, turns: int) -> tuple[Row, float]:
    """The two take turns, since a machine's speed drifts."""
    key = SigningKey.generate()
    pairs = [_turn(proposal, key) for _ in range(turns)]
    built, checked = map(median, zip(*pairs, strict=True))
    figure = f"Checking a filter of {name}, {len(proposal.tiles):,} tiles"
    baseline = f"the provider's build: {built:.3g} s, against {checked:.3g} s"
    return Row(figure, checked / built, "times", baseline, at_most(1.3)), built


def _turn(proposal: Proposal, key: SigningKey) -> tuple[float, float]:
    seed, digests = seeded.new_seed(), []

    def build() -> None:
        table, meanings = io.BytesIO(), range(proposal.tiles.answer_count)
        _, reader = seeded.lay_out(table, proposal.tiles, meanings, 1, seed)
        body = reader.encryptor(reader.header.size.slot_count)(table.getvalue(), 0)
        digests.append(hashlib.sha256(reader.header.to_bytes() + body).digest())

    def check() -> None:
        parsed = Proposal(proposal.data)
        rebuilt, asked = seeded.rebuild(parsed.tiles, 1, seed), parsed.request
        if (parsed.digest, rebuilt.sha256) != (proposal.digest, digests[0]):
            raise RuntimeError("The witness built another filter than the provider.")
        terms = (asked.name, asked.audience, asked.least_interval, asked.max_accuracy)
        Statement("https://sbf.example", 1, *terms, 1, *rebuilt, 0, 1).sign(key)

    return cpu_seconds(build), cpu_seconds(check)


def _review(proposal: Proposal, previous: Proposal) -> None:
    json.dumps(review(proposal, [previous]).to_json())


def _largest() -> list[Row]:
    board, previous = _lists.checkerboard(), _lists.checkerboard(shifted=1)
    before = _megabytes()
    parsing = cpu_seconds(partial(Proposal, board.data))
    seconds = cpu_seconds(partial(_review, board, previous))
    figure = f"Reviewing an edit of the largest list, {len(board.tiles):,} tiles"
    return [
        Row(figure, seconds, "s", f"parsing it: {parsing:.3g} s"),
        Row("Its peak memory", _megabytes(), "MB", f"before the review: {before:.0f} MB"),
    ]


def _megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
