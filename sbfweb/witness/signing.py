"""Signing: only the proposal approved last, under strictly rising versions, after its own build.

A build can take minutes. So the rules are checked before it, to save the work, and again in the
one transaction that records the version. Only then does the statement leave.
"""

import time
from base64 import b64decode

from nacl.exceptions import CryptoError
from nacl.public import SealedBox

from protocol.client.errors import Unavailable
from protocol.core.proposals import Proposal
from protocol.core.provider.seeded import Digests, rebuild
from protocol.core.statements import Statement, highest_version
from protocol.errors import ProtocolError
from sbfweb.witness import journal
from sbfweb.witness.provider import Unsigned
from sbfweb.witness.store import Store, WitnessedSet

MOST_A_DAY = 200
"""Statements for one set. Each stays in the journal for good."""
NOT_AS_APPROVED = "The filter is not for the areas that are approved now."
_DAY = 86_400


def last_version(store: Store, set_id: int) -> int:
    found = store.find(set_id)
    return max(found.last_version if found else 0, int(store.get("version_floor") or 0))


def statement_for(store: Store, set_id: int, unsigned: Unsigned) -> bytes:
    """Raises ProtocolError, with the reason, to refuse the filter."""
    with store.transaction():
        witnessed = _approving(store, set_id, unsigned)
        if witnessed.statement and _is_about(store, witnessed.statement, unsigned):
            return witnessed.statement  # the provider did not get it, or its reply was lost
        _check_version(store, witnessed, unsigned.version)
        data = store.proposal(unsigned.proposal) or b""
    proposal = Proposal(data)
    digests = rebuild(proposal.tiles, unsigned.version, _seed(store, unsigned))
    if digests.sha256.hex() != unsigned.sha256:
        raise ProtocolError("The filter is not the one that the approved areas and its seed give.")
    with store.transaction():
        witnessed = _approving(store, set_id, unsigned)
        _check_version(store, witnessed, unsigned.version)
        return _sign(store, witnessed, proposal, unsigned.version, digests)


def _approving(store: Store, set_id: int, unsigned: Unsigned) -> WitnessedSet:
    witnessed = store.find(set_id)
    if witnessed is None or witnessed.approved != unsigned.proposal:
        raise ProtocolError(NOT_AS_APPROVED)
    return witnessed


def _is_about(store: Store, signed: bytes, unsigned: Unsigned) -> bool:
    said = Statement.verified(signed, store.signing_key.verify_key.encode())
    is_same = (said.version, said.sha256.hex()) == (unsigned.version, unsigned.sha256)
    # One that a wrong clock dated ahead is of no use, and a refusal makes the provider rebuild.
    return is_same and said.signed_at <= time.time() < said.expires_at


def _check_version(store: Store, witnessed: WitnessedSet, version: int) -> None:
    if version <= (last := last_version(store, witnessed.id)):
        raise ProtocolError(f"The filter's version must be higher than {last}.")
    if version > highest_version(time.time()) + 60:
        raise ProtocolError("The filter's version is too high, or the witness's clock is wrong.")
    if version > highest_version(time.time()):
        raise Unavailable(f"A filter of set {witnessed.id} waits for its version to be allowed.")
    if journal.signed_lately(store, witnessed.id, _DAY) >= MOST_A_DAY:
        raise Unavailable(
            f"Set {witnessed.id} has had {MOST_A_DAY} filters signed in a day, so the next waits."
        )


def _seed(store: Store, unsigned: Unsigned) -> bytes:
    try:
        return SealedBox(store.sealing_key).decrypt(b64decode(unsigned.sealed_seed, validate=True))
    except (CryptoError, ValueError):
        raise ProtocolError("The filter's seed is not sealed to this witness.") from None


def _sign(
    store: Store, witnessed: WitnessedSet, proposal: Proposal, version: int, digests: Digests
) -> bytes:
    request, now = proposal.request, int(time.time())
    expiry = now + store.lifetime
    terms = request.name, request.audience, request.least_interval, request.max_accuracy
    statement = Statement(store.provider, witnessed.id, *terms, version, *digests, now, expiry)
    signed = statement.sign(store.signing_key)
    store.update(witnessed.id, last_version=version, statement=signed)
    store.sql(
        "UPDATE approvals SET signed_until = max(signed_until, ?) WHERE set_id = ? AND digest = ?",
        *(expiry, witnessed.id, proposal.digest),
    )
    details = {"version": version, "sha256": digests.sha256.hex(), "expires_at": expiry}
    details |= {"name": request.name, "proposal": proposal.digest}
    journal.note(store, "signed", journal.SERVICE, witnessed, **details)
    return signed
