"""Bulk encryption of one Brussels filter, its tables included, against phe under the same key."""

import secrets
import statistics
from collections.abc import Iterator

from phe import paillier, util

from benchmarks import brussels
from benchmarks.harness import Row, at_least, cpu_seconds
from protocol.suites import SEALED_PAILLIER as SUITE

_ROUNDS = 5
_PHE_SAMPLE = 40


def rows() -> Iterator[Row]:
    if not util.HAVE_GMP:
        raise RuntimeError("phe is not using gmpy2, so the baseline would be unfairly slow.")
    rounds = [_seconds_each() for _ in range(_ROUNDS)]
    ours, theirs = (statistics.median(column) * 1000 for column in zip(*rounds, strict=True))
    ratio = statistics.median(slow / fast for fast, slow in rounds)
    baseline = f"phe: {theirs:.3g} ms an entry, against {ours:.3g} ms"
    yield Row("Bulk encryption", ratio, "times phe", baseline, at_least(15))


def _seconds_each() -> tuple[float, float]:
    key = SUITE.cipher.generate()
    count = SUITE.size(brussels.CELL_COUNT).slot_count * SUITE.layout.entries_per_slot
    values = [secrets.randbelow(key.public.modulus) for _ in range(count)]
    public = paillier.PaillierPublicKey(key.public.modulus)
    ours = cpu_seconds(lambda: list(map(key.encryptor(count), values)))
    theirs = cpu_seconds(lambda: list(map(public.raw_encrypt, values[:_PHE_SAMPLE])))
    return ours / count, theirs / _PHE_SAMPLE
