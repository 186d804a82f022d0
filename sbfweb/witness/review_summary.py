"""What a person is told about one set before deciding, on the page and in the terminal alike."""

import json
import time
from dataclasses import dataclass
from typing import Any

from protocol.core.proposals import Request
from sbfweb.witness import approvals, journal, standings
from sbfweb.witness.store import APPROVED, REFUSED, Store, WitnessedSet


@dataclass(frozen=True)
class Briefing:
    set: WitnessedSet
    standing: standings.Standing
    in_force: standings.InForce
    facts: list[tuple[str, str]]
    claims: list[tuple[str, str]]
    """What the provider says of itself, which nothing checks."""
    warnings: list[str]
    lines: list[str] | None
    """The findings as sentences, or None until they are ready."""
    review: Any
    """The findings as their page needs them."""


def briefing(store: Store, set_id: int, of_approval: bool = False) -> Briefing:
    """Read in one transaction, so that the findings shown are those of the digest shown.

    It is about the approved proposal if `of_approval`, or if the provider asks for no other.
    """
    with store.transaction():
        asked = approvals.find(store, set_id)
        standing = standings.of(store, asked)
        if asked.approved and (of_approval or not (asked.proposal and asked.is_listed)):
            shown = asked._replace(proposal=asked.approved, decision=APPROVED, reason="")
            standing, asked = standing._replace(set=shown) if asked.proposal else standing, shown
        table = "approved_findings" if asked.decision == APPROVED else "findings"
        query = f"SELECT lines, page FROM {table} WHERE set_id = ? AND digest = ?"
        row = store.sql(query, set_id, asked.proposal).fetchone()
        facts, warnings = _facts(store, asked), _warnings(store, standing)
        in_force = standings.in_force(store, standing)
    lines, review = map(json.loads, row) if row else (None, None)
    return Briefing(asked, standing, in_force, facts, _claims(asked), warnings, lines, review)


def span(seconds: int) -> str:
    """Exact, since a person approves it."""
    units = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, count = next((unit, seconds // size) for unit, size in units if seconds % size == 0)
    return f"{count:,} {unit}{'s' * (count != 1)}"


def _facts(store: Store, asked: WitnessedSet) -> list[tuple[str, str]]:
    facts = [("Who asks", store.provider)]
    if request := store.request(asked.proposal):
        before = store.request(asked.approved) or request
        for (label, new), (_, old) in zip(_terms(request), _terms(before), strict=True):
            facts.append((label, new if new == old else f"{new} (changed from: {old})"))
    if (until := approvals.signed_until(store, asked.id)) > time.time():
        facts.append(("Last signature ends", journal.readable(until)))
    return facts


def _claims(asked: WitnessedSet) -> list[tuple[str, str]]:
    """Empty if the provider sends none."""
    said = {"Organisation": asked.organisation, "Purpose": asked.purpose}
    return [(label, words) for label, words in said.items() if words is not None]


def _terms(request: Request) -> list[tuple[str, str]]:
    return [
        ("Name of the set", request.name),
        ("Whose devices", request.audience),
        ("How often", f"At least {span(request.least_interval)} between reports"),
        ("Which positions", f"Those that are accurate to {request.max_accuracy:,} m or better"),
    ]


def _warnings(store: Store, standing: standings.Standing) -> list[str]:
    asked, warnings = standing.set, []
    if withdrawal := standing.withdrawal:
        who = "The service" if withdrawal.actor == journal.SERVICE else "You"
        warnings.append(
            f"{who} withdrew this set's last approval at {withdrawal.time}, and said: "
            f"{withdrawal.reason}"
        )
    if asked.decision in (APPROVED, None) or not asked.is_listed:
        return warnings
    if when := approvals.returns_to(store, asked):
        warnings.append(
            f"This is a return to areas that you approved at {journal.readable(when)} and later "
            "replaced. Going back and forth between two maps tells the provider more than "
            "either does. Ask why before you approve."
        )
    entry = journal.last_turned_down(store, asked)
    if asked.decision != REFUSED and entry and entry != withdrawal:
        where = "" if entry.set_id == asked.id else f" in set {entry.set_id}"
        warnings.append(
            f"You turned these areas down{where} at {entry.time}, and said: {entry.reason}"
        )
    if (restored := store.get("restored")) and time.time() < restored["matters_until"]:
        warnings.append(
            f"This witness was restored from a backup of {journal.readable(restored['backup_at'])}"
            ". It cannot compare these areas with any that were approved between then and the "
            "restore, and it has forgotten what was refused or withdrawn in that time."
        )
    return warnings
