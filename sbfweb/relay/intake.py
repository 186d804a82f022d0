"""Turning a device's queries into finished reports on disk, all or none.

No arithmetic starts until the pass and every query have been checked. A pass or a version is
called unknown only after the provider has been asked again. No message quotes a query.
"""

import hashlib
import json
import threading
import time
from contextlib import ExitStack
from typing import NamedTuple

from areas.common.errors import Refusal
from areas.common.upload_envelope import batch_in
from protocol.client.clock import Moment
from protocol.core.answering import EncryptedFilter
from protocol.core.relaying import MOST_QUERIES, Query
from protocol.errors import ProtocolError
from sbfweb.relay.store import Device, DeviceClock, Filter, Store

MOST_QUEUED = 200_000
REVOKED = "The provider has revoked this relay, so it accepts no reports."
_PATIENCE = 2.0
_MOST_WAITING = 8
"""Half a process's threads: strangers must not be able to hold them all."""


class _Opened(NamedTuple):
    encrypted: EncryptedFilter
    sha256: str


class Intake:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting = threading.Semaphore(_MOST_WAITING)

    def admit(self, authorization: str) -> Device:
        """Costs the device one report of its allowance, so a flood of nonsense is limited too."""
        scheme, _, text = authorization.partition(" ")
        digest = hashlib.sha256(text.strip().encode()).hexdigest()
        is_pass = scheme.lower() == "bearer" and text.strip().startswith("sbfp_")
        if is_pass and not self._store.get("revoked") and not self._store.device(digest):
            self._catch_up("pass")
        if self._store.get("revoked"):
            raise Refusal(REVOKED, "relay_revoked", 401)
        device = self._store.device(digest) if is_pass else None
        if device is None:
            message = "The pass is missing, wrong or revoked; ask the provider for a new one."
            raise Refusal(message, "bad_pass", 401)
        self._spend(device, 1)
        return device

    def accept(self, device: Device, body: bytes) -> int:
        items, sent_at, more = batch_in(_json_in(body), "queries", MOST_QUERIES)
        clock = DeviceClock(sent_at.timestamp(), Moment.now()) if sent_at else None
        if len(items) > 1:
            self._spend(device, len(items) - 1)
        with ExitStack() as files:
            work = self._checked(device, items, files)
            if work and self._store.queued() + len(work) > MOST_QUEUED:
                message = "The relay holds all the reports that it can; try again later."
                raise Refusal(message, "queue_full", 503, 60)
            reports = [query.answer(*opened) for query, opened in work]
            self._store.push(device, reports, clock, more)
        return len(items)

    def _checked(
        self, device: Device, items: list[object], files: ExitStack
    ) -> list[tuple[Query, _Opened]]:
        """The queries that have yet to be answered, each with its filter."""
        queries = [_parsed(item) for item in items]
        versions = {query.filter for query in queries if isinstance(query, Query)}
        known = self._filters_for(device, versions)
        opened = {number: self._open(known[number], files) for number in versions & known.keys()}
        work: dict[str, tuple[Query, _Opened]] = {}
        refused = []
        for index, query in enumerate(queries):
            if isinstance(query, Query) and self._store.is_queued(device, query.id):
                continue
            if fault := _fault_of(query, opened, max(known, default=0)):
                refused.append({"index": index, "code": fault.code, "message": str(fault)})
            elif isinstance(query, Query):
                work.setdefault(query.id, (query, opened[query.filter]))
        if refused:
            raise Refusal(str(refused[0]["message"]), str(refused[0]["code"]), refused=refused)
        return list(work.values())

    def _filters_for(self, device: Device, versions: set[int]) -> dict[int, Filter]:
        if max(versions, default=0) > max(self._store.filters_of(device.area_set), default=0):
            self._catch_up("filter")
        known = self._store.filters_of(device.area_set)
        if versions and not known:  # which says nothing of what became of these versions
            raise Refusal("The relay has no filter for this device yet.", "no_filter", 503, 2)
        return known

    def _open(self, live: Filter, files: ExitStack) -> _Opened:
        """An open file stays whole even if its filter expires meanwhile."""
        path = self._store.path_of(live)
        try:
            return _Opened(EncryptedFilter(files.enter_context(path.open("rb"))), live.sha256)
        except FileNotFoundError:
            pass
        except ProtocolError:
            path.unlink(missing_ok=True)
        self._store.want(live)
        message = f"The relay has yet to fetch filter {live.version}; try again shortly."
        raise Refusal(message, "no_filter", 503, 1)

    def _spend(self, device: Device, count: int) -> None:
        if seconds := self._store.spend(device, count):
            message = f"This device sends too many reports; try again in {seconds} s."
            raise Refusal(message, "throttled", 429, seconds)

    def _catch_up(self, what: str) -> None:
        if self._waiting.acquire(blocking=False):
            try:
                if self._has_synced(self._store.ask_for_sync()):
                    return
            finally:
                self._waiting.release()
        message = f"The relay does not know this {what}, and cannot ask the provider just now."
        raise Refusal(message, "busy", 503, 2)

    def _has_synced(self, number: int) -> bool:
        deadline = time.monotonic() + _PATIENCE
        while (self._store.get("answered") or 0) < number:
            if (self._store.get("failed") or 0) >= number or time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True


def _json_in(body: bytes) -> object:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise Refusal("The body is not valid JSON.", "bad_report") from None


def _parsed(item: object) -> Query | Refusal:
    try:
        return Query.from_json(item)
    except ProtocolError as error:
        return Refusal(str(error), "bad_report")


def _fault_of(query: Query | Refusal, opened: dict[int, _Opened], newest: int) -> Refusal | None:
    if isinstance(query, Refusal):
        return query
    if query.filter > newest:
        return Refusal(f"There is no filter {query.filter}; use filter {newest}.", "filter_unknown")
    if query.filter not in opened:
        return Refusal(f"Filter {query.filter} has expired; use filter {newest}.", "filter_expired")
    try:
        query.check(opened[query.filter].encrypted.header, opened[query.filter].sha256)
    except ProtocolError as error:
        return Refusal(str(error), "bad_report")
    return None
