"""Empties the queue, oldest first.

A report leaves the queue only when the server has stored it or has refused it by name. Two
processes may send the same report; the server counts its id once.
"""

from dataclasses import dataclass
from itertools import accumulate

from protocol.client.errors import Unavailable, printable
from protocol.client.http import Answer, Server, read
from protocol.client.store import Queued, Store

_MOST_REPORTS = 500
_MOST_BODY_BYTES = 4_000_000
_OPEN, _CLOSE = b'{"reports":[', b"]}"


@dataclass(frozen=True)
class Result:
    sent: int = 0
    """Reports that the server stored during this call."""
    queued: int = 0
    """Reports still on disk after it."""
    refused: int = 0
    """Reports that the server refused, and that were dropped."""
    problems: tuple[str, ...] = ()
    """Why reports were refused or still wait, and why a new filter was not taken."""


class Sending:
    """One pass over the queue."""

    def __init__(self, store: Store, server: Server) -> None:
        self._store, self._server = store, server
        self._sent = self._refused = self._skipped_to = 0
        self._count = _MOST_REPORTS
        self._problems: list[str] = []

    def run(self) -> Result:
        try:
            while batch := self._next_batch():
                self._send(batch)
        except Unavailable as error:
            self._problems.append(str(error))
        problems = tuple(dict.fromkeys(self._problems))
        return Result(self._sent, self._store.queued(), self._refused, problems)

    def _next_batch(self) -> list[Queued]:
        with self._store.transaction() as state:
            oldest = state.oldest(self._count, after=self._skipped_to)
        room = _MOST_BODY_BYTES - len(_OPEN + _CLOSE)
        totals = accumulate(len(report.body) + 1 for report in oldest)
        return oldest[: sum(total <= room for total in totals)]

    def _send(self, batch: list[Queued]) -> None:
        body = _OPEN + b",".join(report.body for report in batch) + _CLOSE
        with self._server.call("reports", body) as response:
            answer = read(response)
        # Only 202 will do: a captive portal answers 200 to anything.
        if answer.status == 202:
            self._remove(batch)
            self._sent += len(batch)
        elif answer.status == 413:
            self._split(batch)
        elif refusals := _refusals(answer, len(batch)):
            self._remove([batch[index] for index in refusals])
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

    def _remove(self, reports: list[Queued]) -> None:
        with self._store.transaction() as state:
            state.remove(reports)


def _refusals(answer: Answer, count: int) -> dict[int, str]:
    items = answer.error.get("refused")
    if answer.status != 400 or not isinstance(items, list):
        return {}
    return {
        item["index"]: printable(item.get("message", "It gave no reason."))
        for item in items
        if isinstance(item, dict) and type(item.get("index")) is int and 0 <= item["index"] < count
    }
