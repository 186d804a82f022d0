"""The seeded build and the statement, from docs/protocol.md with none of the product's code.

`python -m tests.vectors.witness_reference` prints witness.json.
"""

import hashlib
import hmac
import json
import struct
from collections import Counter
from itertools import count

import mmh3
from nacl import bindings as sodium
from nacl.signing import SigningKey

M = 2**252 + 27742317777372353535851937790883648493


def sha256(data):
    return hashlib.sha256(data).digest()


def listed(tiles, answers, cell_size=2000):
    rows = b"".join(struct.pack(">BiiI", *tile) for tile in tiles)
    return b"sbfweb/1/list" + struct.pack(">III", cell_size, answers, len(tiles)) + rows


def peeled(slots):
    """Each round's tiles with their own slots, or None."""
    left, rounds = dict(enumerate(slots)), []
    while left:
        load = Counter(slot for three in left.values() for slot in three)
        lonely = {tile: [s for s in three if load[s] == 1] for tile, three in left.items()}
        if not (taken := {tile: min(own) for tile, own in lonely.items() if own}):
            return None
        rounds.append(taken)
        left = {tile: three for tile, three in left.items() if tile not in taken}
    return rounds


def build(tiles, answers, version, seed, cell_size=2000):
    root = sha256(seed + sha256(listed(tiles, answers, cell_size)))

    def expand(use, index):
        return hashlib.shake_256(b"sbfweb/1/seed/" + use + root + index.to_bytes(4)).digest(64)

    secret = 1 + int.from_bytes(expand(b"key", 0)) % (M - 1)
    marks = [1 + int.from_bytes(expand(b"mark", a)) % (2**128 - 1) for a in range(answers)]
    least = max(-(-(123 * len(tiles) + 3200) // 300), 144)
    third = next(n for n in count(least) if len(f"{n:b}".rstrip("0")) <= 4)
    for attempt in count():
        salt = expand(b"salt", attempt)[:32]
        digests = [hmac.digest(salt, struct.pack(">Bii", *tile[:3]), "sha256") for tile in tiles]
        slots = [[j * third + mmh3.hash(d, j, False) % third for j in range(3)] for d in digests]
        if (rounds := peeled(slots)) is not None:
            break
    values = [int.from_bytes(expand(b"free", e)) % M for e in range(6 * third)]
    for tile, own in (pair for taken in reversed(rounds) for pair in taken.items()):
        sums = int.from_bytes(sha256(b"sbfweb/1/tag" + digests[tile])), marks[tiles[tile][3]]
        for half, total in enumerate(sums):
            others = sum(values[2 * slot + half] for slot in slots[tile] if slot != own)
            values[2 * own + half] = (total - others) % M
    public = times_base(secret)
    header = struct.pack(">4sBBBIIIH", b"SBFW", 1, 4, 3, version, cell_size, 3 * third, 32) + public
    body = b"".join(entry(secret, public, e, value) for e, value in enumerate(values))
    return {
        "try": attempt,
        "secret": f"{secret:064x}",
        "marks": [f"{mark:032x}" for mark in marks],
        "salt": salt.hex(),
        "header": header.hex(),
        "sha256": sha256(header + body).hex(),
    }


def times_base(scalar):
    return sodium.crypto_scalarmult_ed25519_base_noclamp(scalar.to_bytes(32, "little"))


def entry(secret, public, index, value):
    hashed = sha256(b"sbfweb/1/half" + public + index.to_bytes(4))
    half = bytearray(sodium.crypto_core_ed25519_from_uniform(hashed))
    half[31] = half[31] & 0x7F | hashed[31] & 0x80
    mask = sodium.crypto_scalarmult_ed25519_noclamp(secret.to_bytes(32, "little"), bytes(half))
    return sodium.crypto_core_ed25519_add(mask, times_base(value))


def filters():
    few = [(0, -1, -1, 0), (0, 254252, 21752, 1), (1, 0, 0, 0), (7, 1985, 169, 1)]
    block = [(0, row, column, row % 3) for row in range(18) for column in range(18)]
    seeds = (number.to_bytes(32) for number in count())
    stuck = next(seed for seed in seeds if build(block, 3, 9, seed)["try"])
    for name, tiles, answers, seed in (
        ("no tiles", [], 0, bytes(32)),
        ("four tiles", few, 2, bytes(range(32))),
        ("the first salt does not peel", block, 3, stuck),
    ):
        given = {"list": listed(tiles, answers).hex(), "version": 9, "seed": seed.hex()}
        yield {"name": name, **given, **build(tiles, answers, 9, seed)}


def bad_lists():
    one = listed([(0, 0, 0, 0)], 1)
    for name, data, words in (
        ("shift 4", listed([(4, 0, 0, 0)], 1), "no device answers"),
        ("shift 200", listed([(200, 0, 0, 0)], 1), "no device answers"),
        ("past the north pole", listed([(0, 450_000, 0, 0)], 1), "off the globe"),
        ("partly past the south pole", listed([(7, -3516, 0, 0)], 1), "off the globe"),
        ("past 180 degrees", listed([(0, 0, 900_000, 0)], 1), "off the globe"),
        ("a row that wraps in 32 bits", listed([(7, 2**25, 0, 0)], 1), "off the globe"),
        ("twice", listed([(0, 0, 0, 0), (0, 0, 0, 1)], 2), "listed twice"),
        ("sorted as unsigned", listed([(0, 0, 0, 0), (0, -1, 0, 0)], 1), "out of order"),
        ("a cell in a large tile", listed([(0, -1, 127, 0), (7, -1, 0, 1)], 2), "overlap"),
        ("an overlap within one answer", listed([(2, 1, 1, 0), (3, 0, 0, 0)], 1), "overlap"),
        ("an answer without a tile", listed([(0, 0, 0, 1)], 2), "has no tile"),
        ("a tile without an answer", listed([(0, 0, 0, 1)], 1), "has no answer"),
        ("cell size 500", listed([], 0, 500), "Cell size"),
        ("cut short", one[:-1], "cut short"),
        ("a byte too many", one + b"\0", "too long"),
        ("four billion tiles", one[:21] + b"\xff" * 4, "at most"),
        ("another label", b"S" + one[1:], "not a list"),
    ):
        yield {"name": name, "list": data.hex(), "refused": words}


KEY, SALT, DIGEST = SigningKey(bytes(range(32))), bytes(range(32, 64)), sha256(b"a filter")
FIELDS = {
    "label": b"sbfweb/1/statement",
    "origin": b"https://sbf.example",
    "set_id": (7).to_bytes(8),
    "name": "Dépôts".encode(),
    "audience": b"Drivers of the vans",
    "least_interval": (60).to_bytes(4),
    "max_accuracy": (100).to_bytes(4),
    "version": (9).to_bytes(4),
    "sha256": DIGEST,
    "salt_sha256": sha256(SALT),
    "signed_at": (1_800_000_000).to_bytes(8),
    "expires_at": (1_802_592_000).to_bytes(8),
}


def signed(key=KEY, tail=b"", **changes):
    message = b"".join(len(f).to_bytes(2) + f for f in (FIELDS | changes).values()) + tail
    return message + key.sign(message).signature


def statements():
    good = signed()
    large_s = (int.from_bytes(good[-32:], "little") + M).to_bytes(32, "little")
    identity = (1).to_bytes(32, "little")
    for name, data, words, changes in (
        ("good", good, None, {}),
        ("in its last second", good, None, {"now": 1_802_591_999}),
        ("on a clock that is two days slow", good, None, {"now": 1_799_827_200}),
        ("on a clock that was reset", good, "future", {"now": 1_799_827_199}),
        ("for over a year", signed(expires_at=(1_831_622_401).to_bytes(8)), "out of range", {}),
        ("another audience", signed(audience=b"Pallets"), "other devices", {}),
        ("no accuracy", signed(max_accuracy=bytes(4)), "out of range", {}),
        ("a name that reads backwards", signed(name="\u202esnaV".encode()), "one line", {}),
        ("expired", good, "expired", {"now": 1_802_592_000}),
        ("the version last taken", good, "not newer", {"after": 9}),
        ("an older version", good, "not newer", {"after": 10}),
        ("another witness", signed(SigningKey(bytes(32))), "not signed", {}),
        ("one changed byte", good[:30] + b"X" + good[31:], "not signed", {}),
        ("S is not reduced", good[:-32] + large_s, "not signed", {}),
        ("a key of small order", good[:-64] + identity + bytes(32), "key", {"key": identity.hex()}),
        ("another server", signed(origin=b"https://sbf.example.org"), "another server", {}),
        ("another set", signed(set_id=(8).to_bytes(8)), "another area set", {}),
        ("another version", signed(version=(10).to_bytes(4)), "another filter", {}),
        ("other bytes", signed(sha256=bytes(32)), "another filter", {}),
        ("another salt", signed(salt_sha256=sha256(bytes(32))), "another salt", {}),
        ("another label", signed(label=b"sbfweb/2/statement"), "not a statement", {}),
        ("a short id", signed(set_id=b"\7"), "not a statement", {}),
        ("a byte too many", signed(tail=b"\0"), "not a statement", {}),
        ("no interval", signed(least_interval=bytes(4)), "out of range", {}),
        ("a name of two lines", signed(name=b"a\nb"), "one line", {}),
        ("a name that is not UTF-8", signed(name=b"\xff"), "UTF-8", {}),
        ("only a signature", good[-64:], "cut short", {}),
    ):
        yield {"name": name, "statement": data.hex(), "refused": words, **changes}


def vectors():
    return {
        "about": "Made by witness_reference.py, which follows the specification and uses none of "
        "the product's code. Bytes are hexadecimal. Judge each statement as the device does, "
        "with the case's own values in place of the device's. 'refused' is null if it is taken.",
        "device": {
            "key": bytes(KEY.verify_key).hex(),
            "origin": "https://sbf.example",
            "set_id": 7,
            "version": 9,
            "sha256": DIGEST.hex(),
            "salt": SALT.hex(),
            "audience": "Drivers of the vans",
            "after": 8,
            "now": 1_800_000_100,
        },
        "says": {"name": "Dépôts", "audience": "Drivers of the vans"}
        | {"least_interval": 60, "max_accuracy": 100},
        "statements": list(statements()),
        "filters": list(filters()),
        "lists": list(bad_lists()),
    }


if __name__ == "__main__":
    print(json.dumps(vectors(), indent=1))
