"""The commands with which a person reviews in a terminal. The provider's names stay text."""

import json
import sys

from sbfweb.witness import approvals, journal, standings
from sbfweb.witness.review_summary import briefing
from sbfweb.witness.store import CHECKING, Store, WitnessedSet


def say(text: str) -> None:
    """Without the characters that could steer a terminal, forge a line or turn text around."""
    print("".join(char if char.isprintable() else " " for char in text))


def list_sets(store: Store, as_json: bool) -> None:
    if as_json:
        print(json.dumps([_fields(store, each) for each in store.sets()], indent=2))
        return
    if problem := store.get("problem"):
        say(problem)
    for each in (sets := standings.every(store)):
        say(f"{each.set.id:>4}  {each.label:<20}  {each.set.title}")
        say(f"      {standings.in_force(store, each).text}")
    if not sets:
        say("The provider asks about no set.")


def _fields(store: Store, each: WitnessedSet) -> dict[str, object]:
    names = ("id", "name", "proposal", "decision", "reason", "approved", "last_version")
    return {name: getattr(each, name) for name in names} | {
        "is_return": approvals.returns_to(store, each) is not None,
        "signed_until": journal.iso(approvals.signed_until(store, each.id)),
    }


def show(store: Store, set_id: int) -> None:
    told = briefing(store, set_id)
    asked = told.set
    lines = [f"Set {set_id}: {told.standing.label}. {asked.reason}".strip(), told.in_force.text]
    if asked.approved:
        lines.append(f"Approved as: {asked.title}")
    lines += [f"{label}: {value}" for label, value in told.facts]
    for label, words in told.claims:
        lines.append(f"{label}, in the provider's unchecked words: {words}".removesuffix(" "))
    lines += [f"Warning: {warning}" for warning in told.warnings]
    if told.lines is not None:
        lines += ["", *told.lines, "", f"Digest: {asked.proposal}"]
        if asked.proposal != asked.approved and asked.is_listed:
            lines.append(f"To approve: sbfweb witness approve {set_id} {asked.proposal}")
    elif asked.decision == CHECKING and asked.is_listed:
        lines.append("The findings are not ready. The witness makes them while it runs.")
    for line in lines:
        say(line)


def show_log(store: Store, as_csv: bool) -> None:
    if as_csv:
        sys.stdout.writelines(journal.as_csv(store))
        return
    for entry in journal.entries(store):
        about = f"Set {entry.set_id}, {entry.name or 'unknown'}: " if entry.set_id else ""
        say(f"{entry.time}  {about}{entry.what} ({entry.actor})")
