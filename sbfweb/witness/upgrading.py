"""Completing a folder of release 0.2.0, before the witness signs anything from it.

That release noted neither the ground of a list, nor which proposal its findings were about.
"""

import json

from protocol.core.proposals import Proposal
from protocol.review import ground_digest, picture_of
from sbfweb.witness import approvals, journal
from sbfweb.witness.store import Store

NOT_AS_SHOWN = (
    "The map that was shown for this approval was not that of the approved areas, "
    "so a person must review them again."
)


def complete(store: Store) -> None:
    _note_grounds(store)
    with store.transaction():
        _bind_approvals(store)


def _note_grounds(store: Store) -> None:
    query = (
        "SELECT digest FROM proposals WHERE list_sha256 NOT IN (SELECT list_sha256 FROM grounds)"
    )
    for (digest,) in store.sql(query).fetchall():
        if data := store.proposal(digest):
            store.note_ground(digest, ground_digest(Proposal(data).tiles))


def _bind_approvals(store: Store) -> None:
    """The findings hold the map that the person saw, which tells what they were about."""
    query = "SELECT set_id FROM approved_findings WHERE digest IS NULL"
    for (set_id,) in store.sql(query).fetchall():
        digest = approvals.find(store, set_id).approved
        row = store.sql("SELECT page FROM approved_findings WHERE set_id = ?", set_id).fetchone()
        data = store.proposal(digest)
        if data and json.loads(row[0])["picture"] == picture_of(Proposal(data)):
            store.sql("UPDATE approved_findings SET digest = ? WHERE set_id = ?", digest, set_id)
        else:
            approvals.withdraw(store, set_id, digest, NOT_AS_SHOWN, journal.SERVICE)
