"""Taking in what the provider proposes, up to the point where a person can decide.

A set keeps one undecided proposal, so a flood of them takes no more room than one.
"""

import hashlib
import json
from collections.abc import Sequence

from protocol.client.errors import Unavailable
from protocol.core.proposals import Proposal
from protocol.errors import ProtocolError
from protocol.review import ground_digest, review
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
        if wanted != known:
            for set_id in wanted.keys() | known.keys():
                if wanted.get(set_id) != known.get(set_id):
                    _replace(store, set_id, wanted.get(set_id))
            _tidy(store)
        note_listed(store, sets)


def note_listed(store: Store, sets: Sequence[Asked]) -> None:
    """Notes which sets the provider lists, and what it says of itself in each."""
    said = {asked.id: [True, asked.organisation, asked.purpose] for asked in sets}
    query = "SELECT id, is_listed, organisation, purpose FROM sets"
    with store.transaction():
        for set_id, *known in store.sql(query).fetchall():
            if (now := said.get(set_id, [False, None, None])) != known:
                store.update(set_id, is_listed=now[0], organisation=now[1], purpose=now[2])


def _replace(store: Store, set_id: int, digest: str | None) -> None:
    store.sql("INSERT OR IGNORE INTO sets (id) VALUES (?)", set_id)
    store.sql("DELETE FROM findings WHERE set_id = ?", set_id)
    is_approved = digest == approvals.find(store, set_id).approved
    decision = digest and (APPROVED if is_approved else CHECKING)
    store.update(set_id, proposal=digest, decision=decision, reason="", tries=0, is_announced=False)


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
    store.sql(
        "DELETE FROM grounds WHERE list_sha256 NOT IN (SELECT list_sha256 FROM proposals"
        " UNION SELECT list_sha256 FROM approvals UNION SELECT list_sha256 FROM journal"
        " WHERE event IN ('refused', 'withdrew') AND list_sha256 NOT NULL)"
    )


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
    ground = ground_digest(proposal.tiles)
    with store.transaction():
        if _is_unchanged(store, asked):
            store.sql("REPLACE INTO proposals VALUES (?, ?, ?)", asked.proposal, list_sha256, data)
            store.note_ground(asked.proposal, ground)
            store.update(asked.id, decision=CHECKING, reason="")
            _name(store, asked.id, proposal)


def needs_findings(store: Store, asked: WitnessedSet) -> bool:
    """The approved proposal keeps the findings that it was approved with."""
    is_wanted = asked.decision != APPROVED and asked.tries <= MOST_TRIES
    is_missing = not store.has_findings(asked.id, asked.proposal)
    return is_wanted and is_missing and store.holds(asked.proposal)


def examine(store: Store, asked: WitnessedSet) -> None:
    """The try is counted first, so that a list which kills the process does not do so for ever.

    The provider can swap its proposal away and back at any moment, which takes the file away. So
    the findings carry the digest of the bytes that were examined, and are kept only beside them.
    """
    _check_room(store)
    with store.transaction():
        if not (_is_unchanged(store, asked) and (data := store.proposal(asked.proposal))):
            return
        store.update(asked.id, tries=asked.tries + 1)
        earlier = [store.proposal(digest) for digest in approvals.to_compare_with(store, asked.id)]
    if asked.tries == MOST_TRIES:
        _refuse(store, asked, "The witness could not work out what these areas reveal.")
        return
    proposal = Proposal(data)
    # A list that was forgotten stays so, even if statements have since been given a longer life.
    found = review(proposal, [Proposal(each) for each in earlier if each])
    findings = json.dumps(list(found.lines())), json.dumps(found.to_json())
    with store.transaction():
        now = store.find(asked.id)
        if now and now.proposal == proposal.digest and store.holds(proposal.digest):
            query = "REPLACE INTO findings VALUES (?, ?, ?, ?)"
            store.sql(query, asked.id, *findings, proposal.digest)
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
