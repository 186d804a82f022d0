"""Empties the queue, oldest first.

A report leaves the queue only when the server has stored it or has refused it by name. Two
processes may send the same report; the server counts its id once.
"""

import time
from dataclasses import dataclass
from itertools import accumulate
from typing import Protocol

from protocol.client.errors import Paused, Unavailable, printable
from protocol.client.http import Answer, Server, read
from protocol.client.store import Queued, Store

_MOST_REPORTS = 500
_MOST_BODY_BYTES = 4_000_000
_SHORTEST_PAUSE = 0.5
_OPEN, _CLOSE = b'{"reports":[', b"]}"


@dataclass(frozen=True)
class Result:
    sent: int = 0
    """Reports that the server, or the relay, stored during this call."""
    queued: int = 0
    """Reports still on disk after it."""
    refused: int = 0
    """Reports that were dropped: refused, or made for a relay that the device has left."""
    problems: tuple[str, ...] = ()
    """Why reports were refused or still wait, and why a new filter was not taken."""


def joined(first: Result, then: Result) -> Result:
    problems = tuple(dict.fromkeys(first.problems + then.problems))
    return Result(first.sent + then.sent, then.queued, first.refused + then.refused, problems)


class Outbox(Protocol):
    """A queue, and the one host that it may go to."""

    def oldest(self, count: int, after: int) -> list[Queued]:
        """No more than fit in one request."""

    def post(self, batch: list[Queued]) -> Answer: ...

    def remove(self, batch: list[Queued]) -> None: ...


class Reports:
    """Finished reports, for the provider."""

    def __init__(self, store: Store, server: Server) -> None:
        self._store, self._server = store, server

    def oldest(self, count: int, after: int) -> list[Queued]:
        with self._store.transaction() as state:
            oldest = state.oldest(count, after)
        room = _MOST_BODY_BYTES - len(_OPEN + _CLOSE)
        totals = accumulate(len(report.body) + 1 for report in oldest)
        return oldest[: sum(total <= room for total in totals)]

    def post(self, batch: list[Queued]) -> Answer:
        body = _OPEN + b",".join(report.body for report in batch) + _CLOSE
        with self._server.call("reports", body) as response:
            return read(response)

    def remove(self, batch: list[Queued]) -> None:
        with self._store.transaction() as state:
            state.remove(batch)


class Sending:
    """One pass over a queue. It waits out pauses of up to `wait` seconds for each batch."""

    def __init__(self, store: Store, outbox: Outbox, wait: float = 0) -> None:
        self._store, self._outbox, self._wait = store, outbox, wait
        self._sent = self._refused = self._skipped_to = 0
        self._count = _MOST_REPORTS
        self._problems: list[str] = []

    def run(self) -> Result:
        try:
            while batch := self._outbox.oldest(self._count, self._skipped_to):
                self._send(batch)
        except Unavailable as error:
            self._problems.append(str(error))
        problems = tuple(dict.fromkeys(self._problems))
        return Result(self._sent, self._store.queued(), self._refused, problems)

    def _post(self, batch: list[Queued]) -> Answer:
        left = self._wait
        while True:
            try:
                return self._outbox.post(batch)
            except Paused as pause:
                seconds = max(pause.seconds, _SHORTEST_PAUSE)
                left -= seconds
                if left < 0:
                    raise
                time.sleep(seconds)

    def _send(self, batch: list[Queued]) -> None:
        answer = self._post(batch)
        # Only 202 will do: a captive portal answers 200 to anything.
        if answer.status == 202:
            self._outbox.remove(batch)
            self._sent += len(batch)
        elif answer.status == 413:
            self._split(batch)
        elif refusals := _refusals(answer, len(batch)):
            self._outbox.remove([batch[index] for index in refusals])
            self._refused += len(refusals)
            self._problems += [f"The server refused a report: {why}" for why in refusals.values()]
        else:
            raise Unavailable(answer.problem)

    def _split(self, batch: list[Queued]) -> None:
        self._count = max(1, len(batch) // 2)
        if len(batch) == 1:
            # No report is too large for sbfweb, so the fault is a proxy's and can be mended.
            self._skipped_to = batch[0].number
            self._problems.append("A proxy finds even one report too large (HTTP 413).")


def _refusals(answer: Answer, count: int) -> dict[int, str]:
    items = answer.error.get("refused")
    if answer.status != 400 or not isinstance(items, list):
        return {}
    return {
        item["index"]: printable(item.get("message", "It gave no reason."))
        for item in items
        if isinstance(item, dict) and type(item.get("index")) is int and 0 <= item["index"] < count
    }
