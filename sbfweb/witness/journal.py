"""The log of all that the witness approved, refused and signed.

What a person did, and what was signed, stays for good. The provider could cause refusals without
end, so only the latest of the service's own are kept. Those about sets that were never
approved are counted apart, so that invented sets cannot push out the refusals of a real one.
"""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from areas.common.spreadsheet import csv_lines
from sbfweb.witness.store import SAME_GROUND, Store, WitnessedSet

MOST_OWN_REFUSALS = 10_000
SERVICE, PAGE, COMMAND = "the service", "a person, on the page", "a person, by command"


class Entry(NamedTuple):
    number: int
    at: int
    event: str
    actor: str
    set_id: int | None
    name: str | None
    proposal: str | None
    version: int | None
    sha256: str | None
    expires_at: int | None
    reason: str | None
    list_sha256: str | None
    """Of what a person turned down."""

    @property
    def time(self) -> str:
        return readable(self.at)

    @property
    def iso_time(self) -> str | None:
        return iso(self.at)

    @property
    def what(self) -> str:
        if self.expires_at:
            return f"Signed filter {self.version}, good until {readable(self.expires_at)}."
        subject = f"filter {self.version}" if self.version else "the areas"
        words = {"withdrew": "Withdrew the approval.", "restored": "Restored from a backup."}
        said = words.get(self.event, f"{self.event.capitalize()} {subject}.")
        return f"{said} {self.reason or ''}".strip()


def note(store: Store, event: str, actor: str, about: WitnessedSet | None, **more: object) -> None:
    """Call it in the transaction that does the deed."""
    values = {"set_id": about.id, "name": about.title, "proposal": about.proposal} if about else {}
    row = {"at": int(time.time()), "event": event, "actor": actor, **values, **more}
    places = ", ".join("?" * len(row))
    store.sql(f"INSERT INTO journal ({', '.join(row)}) VALUES ({places})", *row.values())
    if (event, actor) == ("refused", SERVICE):
        store.sql(
            "DELETE FROM journal WHERE number IN (SELECT number FROM journal"
            " WHERE event = 'refused' AND actor = ?1 AND (set_id IN (SELECT set_id FROM approvals))"
            " = (?2 IN (SELECT set_id FROM approvals)) ORDER BY number DESC LIMIT -1 OFFSET ?3)",
            *(SERVICE, row["set_id"], MOST_OWN_REFUSALS),
        )


def signed_lately(store: Store, set_id: int, seconds: int) -> int:
    """Without those that a wrong clock dated in the future."""
    query = "SELECT count(*) FROM journal WHERE event = 'signed' AND set_id = ?"
    now = time.time()
    row = store.sql(f"{query} AND at > ? AND at <= ?", set_id, now - seconds, now).fetchone()
    return int(row[0])


def last_turned_down(store: Store, about: WitnessedSet) -> Entry | None:
    """When a person last refused or withdrew this proposal or its ground, in any set."""
    row = store.sql(
        "SELECT * FROM journal WHERE event IN ('refused', 'withdrew') AND actor != ?2"
        f" AND (proposal = ?1 OR list_sha256 IN {SAME_GROUND}) ORDER BY number DESC LIMIT 1",
        *(about.proposal, SERVICE),
    ).fetchone()
    return Entry(*row) if row else None


def withdrawal(store: Store, set_id: int) -> Entry | None:
    """That of the set's last approval, if it was withdrawn."""
    row = store.sql(
        "SELECT * FROM journal WHERE event IN ('approved', 'withdrew') AND set_id = ?"
        " ORDER BY number DESC LIMIT 1",
        set_id,
    ).fetchone()
    return entry if row and (entry := Entry(*row)).event == "withdrew" else None


def last_filter_refused(store: Store, about: WitnessedSet) -> Entry | None:
    """The refusal of a filter for the approved proposal, if none has been signed since."""
    row = store.sql(
        "SELECT * FROM journal WHERE event IN ('approved', 'signed', 'refused') AND set_id = ?"
        " AND proposal = ? AND (event = 'approved' OR version) ORDER BY number DESC LIMIT 1",
        *(about.id, about.approved),
    ).fetchone()
    return entry if row and (entry := Entry(*row)).event == "refused" else None


def last_version_withdrawn(store: Store, about: WitnessedSet) -> int:
    """The last filter whose signature still runs from before a withdrawal, or 0.

    Those of a proposal that is approved once more do not count.
    """
    row = store.sql(
        "SELECT max(version) FROM journal WHERE event = 'signed' AND set_id = ?1"
        " AND proposal != ?2 AND expires_at > ?3"
        " AND number < (SELECT max(number) FROM journal WHERE event = 'withdrew' AND set_id = ?1)",
        *(about.id, about.approved, time.time()),
    ).fetchone()
    return int(row[0] or 0)


def entries(store: Store) -> Iterator[Entry]:
    return (Entry(*row) for row in store.sql("SELECT * FROM journal ORDER BY number"))


def latest(store: Store, count: int, before: int) -> list[Entry]:
    query = "SELECT * FROM journal WHERE number < ? ORDER BY number DESC LIMIT ?"
    return [Entry(*row) for row in store.sql(query, before, count)]


def as_csv(store: Store) -> Iterator[str]:
    header = [
        "time",
        "event",
        "by",
        "set_id",
        "set",
        "proposal",
        "version",
        "filter_sha256",
        "expires",
        "reason",
    ]
    rows = ([e.iso_time, *e[2:9], iso(e.expires_at), e.reason] for e in entries(store))
    return csv_lines(header, rows)


def iso(seconds: int | None) -> str | None:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}" if seconds else None


def readable(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
