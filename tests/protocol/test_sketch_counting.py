"""Noise, privacy and bytes. Tests seed the noise by replacing the module's `urandom`."""

import hashlib
import math
import struct
from itertools import product

import numpy as np
import pytest

from protocol.errors import ProtocolError
from protocol.sketches import MOST_BITS, Counter, Design, Sketch, blip, count, intersection, noise

KEY = bytes(range(16))
DESIGN = Design(100_000, 1, 3, KEY)
PEOPLE = [b"%d" % number for number in range(30_000)]


@pytest.fixture
def seeded(monkeypatch):
    monkeypatch.setattr(noise, "urandom", np.random.default_rng(8).bytes)


def occupied(design, people):
    """The plain Bloom filter, as docs/sketches.md specifies it."""
    bits = np.zeros(design.bit_count, dtype=bool)
    for person, index in product(people, range(design.hash_count)):
        terms = {"key": design.key, "salt": bytes([index]), "person": b"sbfweb/1/sketch"}
        digest = hashlib.blake2b(person, digest_size=8, **terms).digest()
        bits[int.from_bytes(digest) % design.bit_count] = True
    return bits


def assert_flip_rate(sketch, chance):
    present = occupied(sketch.design, PEOPLE)
    for wrong in (sketch.bits[~present], ~sketch.bits[present]):
        assert wrong.mean() == pytest.approx(chance, abs=4 * math.sqrt(chance / len(wrong)))


def test_two_sketches_of_one_crowd_have_different_noise():
    assert blip(DESIGN, PEOPLE[:9]) != blip(DESIGN, PEOPLE[:9])
    assert Counter(DESIGN).release() != Counter(DESIGN).release()


@pytest.mark.parametrize(("hash_count", "chance"), [(1, 0.0474), (2, 0.1824)])
def test_blip_flips_bits_as_the_paper_says(seeded, hash_count, chance):
    sketch = blip(Design(100_000, hash_count, 3, KEY), iter(PEOPLE))
    assert_flip_rate(sketch, chance)
    assert sketch.epsilon_spent == 3


@pytest.mark.parametrize(
    ("intrusions", "chance", "spent"), [(0, 0.0474, 3), (1, 0.0904, 5.36), (2, 0.1292, 7.35)]
)
def test_intrusions_add_noise_to_early_and_late_arrivals_alike(seeded, intrusions, chance, spent):
    counter = Counter(DESIGN)
    counter.add(PEOPLE[:15_000])
    for _ in range(intrusions):
        counter = Counter.resume(counter.checkpoint())
    counter.add(PEOPLE[15_000:])
    sketch = counter.release()
    assert_flip_rate(sketch, chance)
    assert sketch.intrusions == intrusions
    assert sketch.epsilon_spent == pytest.approx(spent, abs=0.005)


@pytest.mark.parametrize(("epsilon", "intrusions"), list(product([0.5, 3], [3, 5])))
def test_epsilon_spent_is_the_worst_case_of_all_views_and_arrivals(epsilon, intrusions):
    signal = math.tanh(epsilon / 2)

    def chance(views, arrivals):
        total = 1
        for step, (bit, before) in enumerate(zip(views, (0, *views), strict=False)):
            lean = signal ** (step + 1) if arrivals[step] else signal if before else -signal
            total *= (1 + lean) / 2 if bit else (1 - lean) / 2
        return total

    paths = list(product((0, 1), repeat=intrusions + 1))
    ratios = [chance(v, a) / chance(v, paths[0]) for v, a in product(paths, paths)]
    sketch = Sketch(Design(64, 1, epsilon, KEY), intrusions, False, bytes(8))
    assert sketch.epsilon_spent == pytest.approx(np.abs(np.log(ratios)).max())


def test_repeated_sightings_leave_no_stronger_trace(seeded):
    counter = Counter(DESIGN)
    for _ in range(2):
        counter.add(PEOPLE * 3)
    assert_flip_rate(counter.release(), 0.0474)


@pytest.mark.parametrize("view", [Counter.release, Counter.checkpoint])
def test_counter_shows_its_state_only_once(view):
    counter = Counter(DESIGN)
    view(counter)
    for again in (counter.release, counter.checkpoint, lambda: counter.add([])):
        with pytest.raises(ProtocolError, match="released or checkpointed"):
            again()


def test_counter_refuses_two_hashes():
    with pytest.raises(ProtocolError, match="one hash"):
        Counter(Design(64, 2, 3, KEY))


def test_checkpoint_and_sketch_are_not_taken_for_each_other():
    with pytest.raises(ProtocolError, match="not a sketch"):
        Sketch.parse(Counter(DESIGN).checkpoint())
    with pytest.raises(ProtocolError, match="not a checkpoint"):
        Counter.resume(Counter(DESIGN).release().to_bytes())


def test_crowds_are_read_back_through_real_hashes_noise_and_bytes(seeded):
    counter = Counter(DESIGN)
    counter.add(PEOPLE[:20_000])
    a = Sketch.parse(Counter.resume(counter.checkpoint()).release(partial=True).to_bytes())
    b = Sketch.parse(blip(DESIGN, PEOPLE[15_000:]).to_bytes())
    assert (a.partial, b.partial) == (True, False)
    assert count([a, b]).value == pytest.approx(30_000, abs=800)
    assert intersection([a], [b]).value == pytest.approx(5000, abs=500)


def wire(version=1, flags=1, intrusions=2, bits=65, hashes=1, epsilon=3.0, body=bytes(8) + b"\x80"):
    terms = struct.pack(">BBHIBd", version, flags, intrusions, bits, hashes, epsilon)
    return b"SBFK" + terms + KEY + body


def test_bytes_follow_the_documented_layout():
    sketch = Sketch.parse(wire())
    assert (sketch.design, sketch.intrusions, sketch.partial) == (Design(65, 1, 3, KEY), 2, True)
    assert sketch.bits.tolist() == [False] * 64 + [True]
    assert sketch.to_bytes() == wire()
    assert repr(KEY) not in repr(sketch)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a sketch"),
        (wire()[:36], "not a sketch"),
        (wire()[:-1], "cut short"),
        (wire() + b"\0", "added to"),
        (wire(body=bytes(8) + b"\x40"), "past its end"),
        (wire(version=2), "version 2"),
        (wire(flags=2), "flags"),
        (wire(bits=63), "number of bits"),
        (wire(bits=MOST_BITS + 1), "number of bits"),
        (wire(hashes=0), "number of hashes"),
        (wire(hashes=2), "one hash"),
        *[(wire(epsilon=bad), "Epsilon") for bad in (0.09, 20.1, math.nan, math.inf)],
    ],
)
def test_bad_bytes_are_refused_with_their_cause(data, cause):
    with pytest.raises(ProtocolError, match=cause):
        Sketch.parse(data)


def test_short_key_is_refused():
    with pytest.raises(ProtocolError, match="16 bytes"):
        Design(64, 1, 3, b"short")
