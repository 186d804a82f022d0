"""What a person decides. The pages and the commands both come here.

A set has at most one approved proposal. Only `approve` gives it one, and only the proposal that
the person names, and whose own findings were there to see. So the provider gains nothing by a swap
between looking and clicking.
"""

import time

from areas.common.errors import Refusal
from protocol.core.statements import MOST_SET_ID, check_line
from protocol.errors import ProtocolError
from sbfweb.witness import journal
from sbfweb.witness.store import APPROVED, REFUSED, SAME_GROUND, Store, WitnessedSet

LONGEST_REASON = 500
_SHORTEST_MEMORY = 30 * 86_400


def find(store: Store, set_id: int) -> WitnessedSet:
    if 0 < set_id <= MOST_SET_ID and (found := store.find(set_id)):
        return found
    raise Refusal(f"The provider has not asked this witness about a set {set_id}.", status=404)


def approve(store: Store, set_id: int, digest: str, actor: str) -> None:
    with store.transaction():
        asked = _as_shown(store, set_id, digest)
        if asked.approved == digest:
            return
        if not (store.has_findings(set_id, digest) and (request := store.request(digest))):
            raise Refusal(
                f"This cannot be approved. {asked.reason}"
                if asked.decision == REFUSED and asked.reason
                else "The findings are not ready, so this cannot be approved yet; look again soon."
            )
        store.sql(
            "INSERT INTO approvals (set_id, digest, list_sha256, at)"
            " SELECT ?, digest, list_sha256, ? FROM proposals WHERE digest = ?",
            *(set_id, int(time.time()), digest),
        )
        store.sql("REPLACE INTO approved_findings SELECT * FROM findings WHERE set_id = ?", set_id)
        store.update(set_id, decision=APPROVED, reason="", approved=digest, statement=None)
        store.update(set_id, name=request.name)
        journal.note(store, "approved", actor, find(store, set_id))


def refuse(store: Store, set_id: int, digest: str | None, reason: str, actor: str) -> None:
    """Refusing the approved proposal withdraws the approval."""
    with store.transaction():
        asked = _as_shown(store, set_id, digest)
        if asked.approved == digest:
            withdraw(store, set_id, digest, reason, actor)
        elif actor == journal.PAGE and not store.holds(digest):
            # The page showed a map. Without its list, no reminder would know that ground again.
            raise Refusal(
                "The provider took these areas back after you looked, and now asks for them "
                "again, so nothing was decided. Refuse them once the witness has their map again.",
                status=409,
            )
        else:
            store.update(set_id, decision=REFUSED, reason=(reason := _checked(reason)))
            _note_turned_down(store, "refused", actor, asked, digest, reason)


def withdraw(store: Store, set_id: int, digest: str | None, reason: str, actor: str) -> None:
    with store.transaction():
        asked, reason = find(store, set_id), _checked(reason)
        if digest is None or asked.approved != digest:
            raise Refusal("That approval does not stand, so there is nothing to withdraw.")
        store.update(set_id, approved=None, statement=None)
        store.sql("DELETE FROM approved_findings WHERE set_id = ?", set_id)
        store.set(**{f"withdrawn {set_id}": reason})
        if asked.proposal == digest:
            store.update(set_id, decision=REFUSED, reason=reason)
        _note_turned_down(store, "withdrew", actor, asked, digest, reason)


def to_compare_with(store: Store, set_id: int) -> list[str]:
    """The last proposal approved, the last signed, and all that were answered lately, newest first.

    What a device answered stays known to the provider when the statement expires.
    """
    query = "SELECT digest, signed_until FROM approvals WHERE set_id = ? ORDER BY number DESC"
    rows = store.sql(query, set_id).fetchall()
    signed = [row for row in rows if row[1]]
    always, since = rows[:1] + signed[:1], time.time() - max(store.lifetime, _SHORTEST_MEMORY)
    return list(dict.fromkeys(row[0] for row in rows if row in always or row[1] > since))


def returns_to(store: Store, asked: WitnessedSet) -> int | None:
    """When the proposal's ground was approved before, if other ground has been approved since."""
    row = store.sql(
        f"SELECT max(at) FROM approvals WHERE set_id = ?2 AND list_sha256 IN {SAME_GROUND} AND"
        " (SELECT list_sha256 FROM approvals WHERE set_id = ?2 ORDER BY number DESC LIMIT 1)"
        f" NOT IN {SAME_GROUND}",
        *(asked.proposal, asked.id),
    ).fetchone()
    return int(row[0]) if row[0] else None


def signed_until(store: Store, set_id: int) -> int:
    query = "SELECT max(signed_until) FROM approvals WHERE set_id = ?"
    return int(store.sql(query, set_id).fetchone()[0] or 0)


def _as_shown(store: Store, set_id: int, digest: str | None) -> WitnessedSet:
    asked = find(store, set_id)
    if asked.proposal is None:
        raise Refusal("The provider asks for nothing in this set now.", status=409)
    if asked.proposal != digest:
        raise Refusal(
            "That is not what the provider asks for now, so nothing was decided. "
            "It may have changed the set since you looked; look again.",
            status=409,
        )
    return asked


def _note_turned_down(
    store: Store, event: str, actor: str, asked: WitnessedSet, digest: str | None, reason: str
) -> None:
    digests = {"proposal": digest, "list_sha256": store.list_sha256(digest)}
    journal.note(store, event, actor, asked, reason=reason, **digests)


def _checked(reason: str) -> str:
    if not reason.strip():
        raise Refusal("Give a reason, which the provider will read.")
    try:
        return check_line(" ".join(reason.split()), "The reason", LONGEST_REASON)
    except ProtocolError as error:
        raise Refusal(str(error)) from None
