"""Delivering finished reports, oldest first.

A report leaves the queue only when the provider has stored it, or has refused it by its index.
"""

from collections import Counter
from itertools import accumulate

from protocol.client.errors import Unavailable, printable
from protocol.client.http import Answer, read
from sbfweb.relay.logs import log
from sbfweb.relay.provider import Provider
from sbfweb.relay.store import Queued, Store

_MOST_REPORTS = 500
_MOST_BYTES = 3_900_000


def forward(store: Store, provider: Provider) -> None:
    """Sends until a batch takes the last of the queue."""
    count = _MOST_REPORTS
    while not store.get("revoked") and (oldest := store.oldest(count)):
        sizes = accumulate(len(report.body) + 1 for report in oldest)
        batch = oldest[: sum(size <= _MOST_BYTES for size in sizes)]
        answer = _send(provider, batch)
        if answer.status == 413 and len(batch) > 1:
            count = len(batch) // 2
            continue
        store.remove(batch if answer.status == 202 else _refused(answer, batch))
        if answer.status == 202 and len(batch) == len(oldest) < count:
            return  # so that reports gather into batches, which cost the provider less


def _send(provider: Provider, batch: list[Queued]) -> Answer:
    body = b'{"reports":[%b]}' % b",".join(report.body for report in batch)
    with provider.call("reports", body) as response:
        return read(response)


def _refused(answer: Answer, batch: list[Queued]) -> list[Queued]:
    entries = answer.error.get("refused") if answer.status == 400 else None
    codes = {
        entry["index"]: printable(entry.get("code"))
        for entry in (entries if isinstance(entries, list) else [])
        if isinstance(entry, dict) and type(entry.get("index")) is int
        if 0 <= entry["index"] < len(batch)
    }
    if not codes:
        raise Unavailable(answer.problem)
    for code, count in Counter(codes.values()).items():
        log.warning("Reports that the provider refused as %s, now dropped: %d.", code, count)
    return [batch[index] for index in codes]
