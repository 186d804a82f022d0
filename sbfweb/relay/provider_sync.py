"""Keeping up with the provider's devices and filters.

A filter's file gets its name only once its length, digest and header are the ones announced.
"""

import hashlib
import json
import os
import re
import time
from typing import IO, Any

import httpx

from protocol.client.errors import TokenRefused, Unavailable
from protocol.client.http import read
from protocol.core.answering import EncryptedFilter
from protocol.core.suites import MOST_FILTER_BYTES
from protocol.errors import ProtocolError
from sbfweb.relay.logs import log
from sbfweb.relay.provider import Provider
from sbfweb.relay.store import Device, Filter, Store

_MOST_STATE_BYTES = 64_000_000
_SECONDS_AFTER_BAD_FILTER = 60


def sync(store: Store, provider: Provider) -> None:
    asked, outcome = store.get("asked"), "failed"
    try:
        _fetch_state(store, provider)
        outcome = "answered"
    except TokenRefused:
        if not store.get("revoked"):
            store.follow([], [], revoked=True, etag=None)
        outcome = "answered"
        raise
    finally:
        if asked != store.get(outcome):
            store.set(**{outcome: asked})


def _fetch_state(store: Store, provider: Provider) -> None:
    with provider.call("state", etag=store.get("etag")) as response:
        if response.status_code == 304:
            return
        if response.status_code != 200:
            raise Unavailable(read(response).problem)
        store.follow(*_state_in(response), revoked=False, etag=response.headers.get("ETag"))


def _state_in(response: httpx.Response) -> tuple[list[Device], list[Filter]]:
    body = bytearray()
    for piece in response.iter_bytes():
        body += piece
        if len(body) > _MOST_STATE_BYTES:
            raise Unavailable(f"The provider's state is over {_MOST_STATE_BYTES:,} bytes long.")
    try:
        fields = json.loads(body)
        return list(map(_device, fields["devices"])), list(map(_filter, fields["filters"]))
    except (ValueError, LookupError, TypeError, RecursionError):
        raise Unavailable("The provider, or a proxy before it, sent a malformed state.") from None


def _device(fields: Any) -> Device:
    return Device(_number(fields["id"]), _number(fields["set"]), _digest(fields["pass_sha256"]))


def _filter(fields: Any) -> Filter:
    area_set, version, length = (_number(fields[name]) for name in ("set", "version", "bytes"))
    return Filter(area_set, version, bool(fields["current"]), length, _digest(fields["sha256"]))


def _number(value: object) -> int:
    if type(value) is not int or not 0 <= value < 2**63:
        raise ValueError
    return value


def _digest(value: str) -> str:
    if not re.fullmatch("[0-9a-f]{64}", value):  # it becomes part of a file's name
        raise ValueError
    return value


class Downloader:
    def __init__(self, store: Store, provider: Provider) -> None:
        self._store, self._provider = store, provider
        self._not_before: dict[Filter, float] = {}

    def run(self) -> None:
        """Removes expired filters and fetches missing ones. A bad one holds up no other."""
        kept = {self._store.path_of(live) for live in self._store.live_filters()}
        for path in set(self._store.filter_folder.iterdir()) - kept:
            path.unlink(missing_ok=True)
        problem = None
        for live in filter(self._is_due, self._store.wanted_filters()):
            try:
                self._fetch(live)
            except ProtocolError as error:
                log.warning(
                    "Filter %d of set %d is refused. %s", live.version, live.area_set, error
                )
                self._not_before[live] = time.monotonic() + _SECONDS_AFTER_BAD_FILTER
            except Unavailable as error:
                problem = error
        if problem:
            raise problem

    def _is_due(self, live: Filter) -> bool:
        is_missing = not self._store.path_of(live).exists()
        return is_missing and time.monotonic() >= self._not_before.get(live, 0)

    def _fetch(self, live: Filter) -> None:
        if live.length > MOST_FILTER_BYTES:
            raise ProtocolError(f"It is larger than {MOST_FILTER_BYTES:,} bytes.")
        partial = self._store.filter_folder / "partial"
        partial.touch(mode=0o600)
        try:
            with partial.open("w+b") as stream:
                self._receive(live, stream)
                if (version := EncryptedFilter(stream).header.version) != live.version:
                    raise ProtocolError(f"Its header is that of filter {version}.")
                os.fsync(stream.fileno())
            partial.replace(self._store.path_of(live))
        finally:
            partial.unlink(missing_ok=True)

    def _receive(self, live: Filter, stream: IO[bytes]) -> None:
        digest = hashlib.sha256()
        with self._provider.call(f"sets/{live.area_set}/filters/{live.version}") as response:
            if response.status_code != 200:
                raise Unavailable(read(response).problem)
            for piece in response.iter_bytes():
                if stream.tell() + len(piece) > live.length:
                    raise ProtocolError(f"It is longer than the {live.length:,} bytes announced.")
                stream.write(piece)
                digest.update(piece)
        stream.flush()
        if stream.tell() < live.length:
            raise Unavailable(f"The download of filter {live.version} was cut short.")
        if digest.hexdigest() != live.sha256:
            raise ProtocolError("Its digest is not the one announced.")
