"""How a set stands: the one account that the pages, the commands, notices and new devices get.

The provider can stop listing a set and list it again at any moment. So nothing that it does may
make an approval, or a signature that still runs, look as if it had ended.
"""

import time
from typing import Any, NamedTuple

from protocol.core.wire import MOST_VERSION
from sbfweb.witness import approvals, journal
from sbfweb.witness.provider import REVOKED
from sbfweb.witness.store import CHECKING, REFUSED, WAITING, Store, WitnessedSet

_WAITS = "Waits for you"


class Standing(NamedTuple):
    set: WitnessedSet
    withdrawal: journal.Entry | None
    """That of the set's last approval, if it was withdrawn."""
    signed_until: int

    @property
    def waits(self) -> bool:
        return self.label == _WAITS

    @property
    def is_withdrawn(self) -> bool:
        """And the provider has asked for nothing else since."""
        return bool(
            self.withdrawal
            and self.set.decision in (REFUSED, None)
            and self.set.proposal in (self.withdrawal.proposal, None)
        )

    @property
    def label(self) -> str:
        asked = self.set
        if self.is_withdrawn:
            return "Withdrawn"
        if not (asked.is_listed and asked.proposal):
            return "Approved, no longer asked for" if asked.approved else "No longer asked for"
        if asked.decision == CHECKING:
            return "Change being checked" if asked.approved else "Being checked"
        if asked.decision == REFUSED:
            return "Change refused" if asked.approved else "Refused"
        return _WAITS if asked.decision == WAITING else "Approved"

    @property
    def tone(self) -> str:
        if self.waits:
            return "warning"
        if not (self.set.is_listed and self.set.proposal) or self.set.decision == CHECKING:
            return ""
        return "success" if self.set.approved else "error"


def of(store: Store, asked: WitnessedSet) -> Standing:
    withdrawal = journal.withdrawal(store, asked.id)
    return Standing(asked, withdrawal, approvals.signed_until(store, asked.id))


def every(store: Store) -> list[Standing]:
    """The sets that are asked about, hold an approval, or have a signature that still runs."""
    query = (
        "SELECT * FROM sets WHERE proposal NOT NULL OR approved NOT NULL"
        " OR id IN (SELECT set_id FROM approvals WHERE signed_until > ?) ORDER BY id"
    )
    return [of(store, WitnessedSet(*row)) for row in store.sql(query, time.time()).fetchall()]


def is_revoked(store: Store) -> bool:
    return bool(store.get("problem") == REVOKED)


class InForce(NamedTuple):
    text: str
    is_well: bool = False
    """An approval stands, and nothing keeps its filters from being signed."""


def in_force(store: Store, standing: Standing) -> InForce:
    """Whether filters are signed, and if not, why not and what devices do."""
    asked = standing.set
    stands = f"Your {'' if asked.proposal in (asked.approved, None) else 'earlier '}approval stands"
    if not (asked.is_listed and asked.approved):
        said = _why_closed(store, standing)
    elif store.get("problem"):
        said = f"{stands}, but nothing is signed while the witness is out of touch."
    elif refusal := journal.last_filter_refused(store, asked):
        said = f"{stands}, but the provider's last filter was refused. {refusal.reason}"
    elif not asked.statement:
        return InForce(f"{stands}, so the provider's filters for it will be signed.", True)
    elif standing.signed_until <= time.time():
        said = f"{stands}, but the provider has sent no new filter to sign."
    else:
        return InForce(f"{stands}, and its filters are being signed.", True)
    return InForce(f"{said} {_devices(standing.signed_until)}".strip())


def _why_closed(store: Store, standing: Standing) -> str:
    if is_revoked(store):
        cause = "The provider has revoked this witness"
    elif not standing.set.is_listed:
        cause = "The provider has removed you as this set's witness, or deleted the set"
    else:
        cause = "The approval is withdrawn" if standing.withdrawal else "Nothing is approved"
    said = f"{cause}, so nothing is being signed and no new device can join through you."
    if standing.set.approved:
        said += " Unless you withdraw your approval, signing resumes if the provider asks again."
    return said


def _devices(signed_until: int) -> str:
    if not signed_until:
        return ""
    end = journal.readable(signed_until)
    if signed_until > time.time():
        return f"Devices that joined through you can report until {end} at the latest."
    return f"The last signature ran out at {end}, so devices that joined through you have stopped."


def closed(store: Store) -> list[dict[str, Any]]:
    """The statements that still run, but with which no new device may join. Anyone may read it."""
    found = []
    for asked, withdrawal, signed_until in every(store):
        if signed_until <= time.time():
            continue
        if asked.approved and asked.is_listed:
            reason, up_to = "withdrawn", journal.last_version_withdrawn(store, asked)
        elif withdrawal:
            reason, up_to = "withdrawn", MOST_VERSION
        else:
            reason, up_to = "unapproved" if asked.is_listed else "removed", MOST_VERSION
        if up_to:
            found.append({"set_id": asked.id, "up_to_version": up_to, "reason": reason})
    return found
