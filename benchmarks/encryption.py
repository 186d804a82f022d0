"""Bulk encryption on one core, its tables included, against phe and, if installed, sf-heu."""

import importlib.util
import secrets
import statistics
import sys
from collections.abc import Iterator

from phe import paillier, util

from benchmarks import brussels
from benchmarks.harness import Row, at_least, cpu_seconds
from protocol.core.provider.paillier import PaillierSecretKey
from protocol.core.suites import SEALED_PAILLIER as SUITE

_ROUNDS = 5
_PHE_SAMPLE = 40
_MANY = 20_000


def rows() -> Iterator[Row]:
    if not util.HAVE_GMP:
        raise RuntimeError("phe is not using gmpy2, so the baseline would be unfairly slow.")
    one_filter = SUITE.size(brussels.CELL_COUNT).slot_count * SUITE.layout.entries_per_slot
    for count, repeats, target in ((one_filter, _ROUNDS, 15), (_MANY, 1, 18)):
        rounds = [_seconds_each(count) for _ in range(repeats)]
        ours, theirs = (statistics.median(column) * 1000 for column in zip(*rounds, strict=True))
        ratio = statistics.median(slow / fast for fast, slow in rounds)
        baseline = f"phe: {theirs:.3g} ms an entry, against {ours:.3g} ms"
        figure = f"Paillier bulk encryption, {count:,} entries"
        yield Row(figure, ratio, "times", baseline, at_least(target))
    if importlib.util.find_spec("heu") is None:
        print("sf-heu is not installed; try: pip install '.[bench]'", file=sys.stderr)
        return
    peer = _heu_seconds_each() * 1000
    yield Row(figure, peer / ours, "times", f"sf-heu: {peer:.3g} ms", at_least(1))


def _heu_seconds_each() -> float:
    """Its fastest form: 120-bit values, no tables counted, and no conversion to bytes."""
    heu = importlib.import_module("heu.phe")
    encrypt = heu.setup(heu.SchemaType.ZPaillier, 2048).encryptor().encrypt_raw
    values = [secrets.randbits(120) for _ in range(_MANY // 4)]
    return cpu_seconds(lambda: list(map(encrypt, values))) / len(values)


def _seconds_each(count: int) -> tuple[float, float]:
    key = PaillierSecretKey.generate()
    values = [secrets.randbelow(key.public.modulus) for _ in range(count)]
    public = paillier.PaillierPublicKey(key.public.modulus)
    ours = cpu_seconds(lambda: list(map(key.encryptor(count), range(count), values)))
    theirs = cpu_seconds(lambda: list(map(public.raw_encrypt, values[:_PHE_SAMPLE])))
    return ours / count, theirs / _PHE_SAMPLE
