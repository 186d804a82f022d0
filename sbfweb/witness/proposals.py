"""Taking in what the provider proposes, up to the point where a person can decide.

A set keeps one undecided proposal, so a flood of them takes no more room than one.
"""

import hashlib
import json
from collections.abc import Sequence

from protocol.client.errors import Unavailable
from protocol.core.proposals import Proposal
from protocol.errors import ProtocolError
from protocol.review import review
from sbfweb.witness import approvals, journal
from sbfweb.witness.provider import Asked, Provider
from sbfweb.witness.store import APPROVED, CHECKING, REFUSED, WAITING, Store, WitnessedSet

MOST_STORED_BYTES = 1_000_000_000
MOST_TRIES = 3
NOT_AS_ANNOUNCED = "The provider sent other areas than the ones that it announced."
"""A faulty proxy could cause this, so it is the one refusal after which the witness asks again."""


def follow(store: Store, sets: Sequence[Asked]) -> None:
    """Notes which proposal each set now has. It changes no approval."""
    wanted = {asked.id: asked.proposal for asked in sets if asked.proposal}
    with store.transaction():
        known = {known.id: known.proposal for known in store.sets() if known.proposal}
        if wanted == known:
            return
        for set_id in wanted.keys() | known.keys():
            if wanted.get(set_id) != known.get(set_id):
                _replace(store, set_id, wanted.get(set_id))
        _tidy(store)


def _replace(store: Store, set_id: int, digest: str | None) -> None:
    store.sql("INSERT OR IGNORE INTO sets (id) VALUES (?)", set_id)
    store.sql("DELETE FROM findings WHERE set_id = ?", set_id)
    is_approved = digest == approvals.find(store, set_id).approved
    decision = digest and (APPROVED if is_approved else CHECKING)
    store.update(set_id, proposal=digest, decision=decision, reason="", tries=0)


def _tidy(store: Store) -> None:
    # A set that was ever approved stays, so that its versions go on rising if it comes back.
    store.sql(
        "DELETE FROM sets WHERE proposal IS NULL AND id NOT IN (SELECT set_id FROM approvals)"
    )
    needed = set()
    for set_id, proposal in store.sql("SELECT id, proposal FROM sets").fetchall():
        needed |= {proposal, *approvals.to_compare_with(store, set_id)}
    for (digest,) in store.sql("SELECT digest FROM proposals").fetchall():
        if digest not in needed:
            store.sql("DELETE FROM proposals WHERE digest = ?", digest)


def needs_fetching(store: Store, asked: WitnessedSet) -> bool:
    is_wanted = asked.decision == CHECKING or asked.reason == NOT_AS_ANNOUNCED
    return is_wanted and not store.holds(asked.proposal)


def fetch(store: Store, provider: Provider, asked: WitnessedSet) -> None:
    _check_room(store)
    try:
        data = provider.proposal(asked.id, str(asked.proposal))
        if hashlib.sha256(data).hexdigest() != asked.proposal:
            raise ProtocolError(NOT_AS_ANNOUNCED)
        proposal = Proposal(data)
    except ProtocolError as error:
        _refuse(store, asked, str(error))
        return
    list_sha256 = hashlib.sha256(proposal.tiles.data).hexdigest()
    with store.transaction():
        if _is_unchanged(store, asked):
            store.sql("REPLACE INTO proposals VALUES (?, ?, ?)", asked.proposal, list_sha256, data)
            store.update(asked.id, decision=CHECKING, reason="")
            _name(store, asked.id, proposal)


def needs_findings(store: Store, asked: WitnessedSet) -> bool:
    """The approved proposal keeps the findings that it was approved with."""
    is_wanted = asked.decision != APPROVED and asked.tries <= MOST_TRIES
    return is_wanted and not store.has_findings(asked.id) and store.holds(asked.proposal)


def examine(store: Store, asked: WitnessedSet) -> None:
    """The try is counted first, so that a list which kills the process does not do so for ever."""
    _check_room(store)
    with store.transaction():
        if not _is_unchanged(store, asked):
            return
        store.update(asked.id, tries=asked.tries + 1)
        digests = [asked.proposal, *approvals.to_compare_with(store, asked.id)]
        files = [data for digest in digests if (data := store.proposal(digest))]
    if asked.tries == MOST_TRIES:
        _refuse(store, asked, "The witness could not work out what these areas reveal.")
        return
    proposal, *earlier = map(Proposal, files)
    found = review(proposal, earlier)
    findings = json.dumps(list(found.lines())), json.dumps(found.to_json())
    with store.transaction():
        if (now := store.find(asked.id)) and now.proposal == asked.proposal:
            store.sql("REPLACE INTO findings VALUES (?, ?, ?)", asked.id, *findings)
            decision = WAITING if now.decision == CHECKING else now.decision
            store.update(asked.id, decision=decision)
            _name(store, asked.id, proposal)


def _name(store: Store, set_id: int, proposal: Proposal) -> None:
    """An approved set keeps its name until a person approves another."""
    query = "UPDATE sets SET name = ? WHERE id = ? AND approved IS NULL"
    store.sql(query, proposal.request.name, set_id)


def _refuse(store: Store, asked: WitnessedSet, reason: str) -> None:
    with store.transaction():
        if _is_unchanged(store, asked) and asked.decision != APPROVED and asked.reason != reason:
            store.update(asked.id, decision=REFUSED, reason=reason)
            journal.note(store, "refused", journal.SERVICE, asked, reason=reason)


def _is_unchanged(store: Store, asked: WitnessedSet) -> bool:
    now = store.find(asked.id)
    return now is not None and (now.proposal, now.decision) == (asked.proposal, asked.decision)


def _check_room(store: Store) -> None:
    if store.used_bytes() > MOST_STORED_BYTES:
        raise Unavailable(
            f"The witness stores {MOST_STORED_BYTES:,} bytes at most, so new areas must wait "
            "until the provider takes some back."
        )
