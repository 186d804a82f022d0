"""Telling the reviewer, by e-mail or in a chat, that a set waits.

A set is told of once each time that a proposal begins to wait, and one message tells of all that
are due. The provider decides when that is, so messages are rationed: the rest wait, and none is
lost. The destination holds a secret, so only its `name` and an attempt's plain words leave here.
"""

import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from areas.common import throttling
from areas.webhooks import guard
from areas.webhooks.notices import services
from areas.webhooks.notices.destinations import Destination, Message
from protocol.client.http import is_within
from sbfweb.witness import journal
from sbfweb.witness.logs import log
from sbfweb.witness.store import WAITING, Store, WitnessedSet

LEAST_REST, LONGEST_REST = 60, 6 * 3600
_MOST_NAMED, _LONGEST_NAME = 5, 60
_LOOKUP_SECONDS = 3
_GONE = 410
_TEST = "This is a test. You will be told here when an area set waits for your review."


def destination(store: Store) -> Destination | None:
    chosen = store.get("notices")
    return services.SERVICES[chosen["service"]](chosen["values"]) if chosen else None


def destination_at(store: Store, service: str) -> Destination | None:
    return destination(store) if (store.get("notices") or {}).get("service") == service else None


def direct(
    store: Store, service: str, values: Mapping[str, str], dropped: Collection[str] = ()
) -> None:
    """A secret that is left empty stays unless it is dropped. What waits already is told anew."""
    if old := destination_at(store, service):
        values = services.amended(old, service, values, dropped)
    checked = services.checked(service, values)
    if checked.target:
        with suppress(OSError):  # the name may not resolve just now; each attempt checks again
            guard.checked_addresses(guard.parse(checked.target), _LOOKUP_SECONDS)
    with store.transaction():
        if store.get("notices") != (chosen := {"service": service, "values": checked.values}):
            store.set(notices=chosen, notice_attempt=None)
            store.sql("UPDATE sets SET is_announced = 0")


def turn_off(store: Store) -> None:
    store.set(notices=None, notice_attempt=None)


def last_attempt(store: Store) -> dict[str, Any] | None:
    """With `when`, `is_test`, and a `problem` unless it reached everyone."""
    attempt = store.get("notice_attempt")
    return attempt | {"when": journal.readable(attempt["at"])} if attempt else None


def problem(store: Store) -> str:
    return str((store.get("notice_attempt") or {}).get("problem", ""))


def send_test(store: Store) -> None:
    _attempt(store, [])


def send_due(store: Store) -> None:
    last = store.get("notice_attempt")
    if not store.get("notices") or (last and is_within(last["rest"], last["at"])):
        return
    due = [e for e in store.sets() if e.is_listed and e.decision == WAITING and not e.is_announced]
    if due and not throttling.take("witness notices", None) and not _attempt(store, due):
        throttling.give_back("witness notices", None, 1)


def _attempt(store: Store, due: list[WitnessedSet]) -> bool:
    """Whether anybody got the message. Without sets, it is a test."""
    with store.transaction():
        chosen, to = store.get("notices"), destination(store)
        last = store.get("notice_attempt") or {}
    if to is None:
        return False
    about = [f"{each.id} {each.proposal}" for each in due]
    fates = last["fates"] if due and last.get("about") == about else ""
    outcome = to.send(_message(store, to, due), fates)
    failures = last.get("failures", 0) + 1 if outcome.error else 0
    if outcome.status == _GONE:
        rest = float("inf")
    elif outcome.error:
        doubled = LONGEST_REST if outcome.final else LEAST_REST * 2 ** (failures - 1)
        rest = max(min(doubled, LONGEST_REST), outcome.retry_after)
    else:
        rest = LEAST_REST if due else 0
    if trouble := outcome.error or outcome.reply:
        log.warning("A notice was not delivered. %s", trouble)
    attempt = {"at": time.time(), "rest": rest, "failures": failures, "problem": trouble}
    attempt |= {"is_test": not due, "about": about, "fates": outcome.fates}
    with store.transaction():
        if store.get("notices") == chosen:
            store.set(notice_attempt=attempt)
            for each in [] if outcome.error else due:
                query = "UPDATE sets SET is_announced = 1 WHERE id = ? AND proposal = ?"
                store.sql(query, each.id, each.proposal)
    return not outcome.error or outcome.fates.count("s") > fates.count("s")


def _message(store: Store, to: Destination, due: list[WitnessedSet]) -> Message:
    """The provider's words are escaped, and are kept out of the subject and the link."""
    link = f"{store.address}/review"
    if not due:
        title, lines = "A test from your witness", [_TEST]
    else:
        count = "An area set waits" if len(due) == 1 else f"{len(due):,} area sets wait"
        title = f"{count} for your review"
        lines = [f"{title}."] + [_line(to, each) for each in due[:_MOST_NAMED]]
        if len(due) > _MOST_NAMED:
            lines.append(f"And {len(due) - _MOST_NAMED:,} more.")
        if len(due) == 1:
            link += f"/sets/{due[0].id}"
    return Message(title, lines, to.escape(store.identity()["name"]), link)


def _line(to: Destination, asked: WitnessedSet) -> str:
    name = to.escape(asked.title[:_LONGEST_NAME]) + "…" * (len(asked.title) > _LONGEST_NAME)
    what = "A change to set" if asked.approved else "Set"
    return f"{what} {asked.id}, which the provider calls “{name}”."
