"""The filter on disk, and the rules for taking a new one.

A filter is downloaded whole into a file of its own. One transaction then names that file and
its salt as current, so the two never part. Behind a relay the record holds the header and the
relay in place of a file. Nothing here sees a position or looks at an entry.

With a witness, the statement is checked before the download, and again in that transaction.
"""

from __future__ import annotations

import hashlib
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

from protocol.client.download import Download, sole_downloader
from protocol.client.errors import DeviceError, TokenRefused, Unavailable, as_device_error
from protocol.client.http import Server, clock_offset, is_within, read
from protocol.client.pinning import Pinned, without_offers
from protocol.client.store import State, Store
from protocol.client.terms import (
    DEFAULT_MAX_ACCURACY,
    Limits,
    Offer,
    Relay,
    Terms,
    covers,
    relay_in,
    stored_terms,
    terms_of,
    to_store,
)
from protocol.core.answering import EncryptedFilter
from protocol.core.encoding import SALT_BYTES
from protocol.core.relaying import bond_of
from protocol.core.suites import NO_TILED_RELAY, SUITES
from protocol.core.wire import MOST_HEADER_BYTES, Header, parse_base64, parse_header, parse_version
from protocol.errors import ProtocolError

if TYPE_CHECKING:
    import httpx

_RETRY_REFUSED_AFTER = 600
_DIGEST = re.compile("[0-9a-fA-F]{64}")


@dataclass(frozen=True)
class Announced:
    version: int
    length: int
    sha256: str
    salt: str = field(repr=False)
    offer: Offer
    header: object
    statement: object

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        with as_device_error("The server's description of its filter is refused. "):
            version = parse_version(fields.get("version"))
            salt = parse_base64(fields.get("salt"), "The salt", SALT_BYTES)
            length, sha256 = fields.get("bytes"), str(fields.get("sha256"))
            if len(salt) != SALT_BYTES or type(length) is not int or not _DIGEST.fullmatch(sha256):
                raise ProtocolError("It lacks a whole salt, a size or a digest.")
        unread = fields.get("header"), fields.get("statement")
        return cls(version, length, sha256.lower(), salt.hex(), Offer.parse(fields), *unread)

    @property
    def identity(self) -> list[object]:
        # A new salt over the same bytes asks a new question, so it counts as a new filter.
        return [self.version, self.sha256, self.salt]


class Cache:
    def __init__(self, store: Store, server: Server) -> None:
        self._store, self._server = store, server

    @contextmanager
    def open(self) -> Iterator[tuple[EncryptedFilter, bytes, Pinned | None]]:
        """The current filter, its salt, and the pin with its statement."""
        with self._store.transaction() as state:
            current, pinned = state.get("filter"), Pinned.of(state)
            if current is None or "file" not in current:
                raise DeviceError("This device has no filter yet.")
            if pinned:
                with as_device_error():
                    self._check_file(current, pinned)
            stream = (self._store.folder / current["file"]).open("rb")
        with stream, self._store.disk_errors(), as_device_error():
            yield EncryptedFilter(stream), bytes.fromhex(current["salt"]), pinned

    def current(self) -> dict[str, Any] | None:
        """The record of the cached filter, unless its file is lost, cut short or not as signed."""
        with self._store.transaction() as state:
            current: dict[str, Any] | None = state.get("filter")
            if relay_in(current):
                return current
            if current is not None:
                with suppress(FileNotFoundError, ProtocolError):
                    self._check_file(current, Pinned.of(state))
                    return current
        return None

    def behind_relay(self) -> tuple[Relay, Header, bytes, bytes] | None:
        """The relay in use, with the current header, salt and bond."""
        current = self._store.get("filter")
        if (relay := relay_in(current)) is None:
            return None
        header, (_, sha256, salt) = _parsed(current["header"]), current["identity"]
        return relay, header, bytes.fromhex(salt), bond_of(header, sha256)

    def awaiting_consent(self) -> Terms | None:
        """By the server's last description, without the network."""
        known, agreed = self._store.get_many("announced", "terms")
        new = self._parse(known["fields"]) if known else None
        if new is None or covers(stored_terms(agreed), new.offer.terms):
            return None
        try:
            pinned = _admitted(self._store, new)
        except DeviceError:  # the owner is not asked about a filter that is refused anyway
            return None
        if pinned and (current := self.current()) and current["identity"] == new.identity:
            return None  # the filter in use has the terms that are in its signed bytes
        return replace(new.offer.terms, witness=pinned.witness if pinned else None)

    def max_accuracy(self) -> float:
        """As signed, or by the server's last description, or else by the terms at enrolment."""
        if pinned := Pinned.of(self._store):
            return float(pinned.statement.max_accuracy)
        known = self._store.get("announced")
        limit = known["fields"].get("max_accuracy") if known else self._store.get("max_accuracy")
        return DEFAULT_MAX_ACCURACY if limit is None else float(limit)

    def announced(self) -> Announced:
        known = self._store.get("announced") or {}
        with self._server.call("filter", etag=known.get("etag")) as response:
            reply, etag = read(response), response.headers.get("ETag", "")
        if reply.status == 304 and known:
            self._note_clock(response)
            return self._parse(known["fields"])
        if reply.status != 200 or not reply.fields:
            raise Unavailable(reply.problem)
        announced = self._parse(reply.fields)
        known = {"fields": reply.fields, "etag": etag if etag.isascii() else ""}
        self._store.set(announced=known, interval=announced.offer.report_interval)
        self._note_clock(response)
        return announced

    def refresh(self) -> None:
        """Makes the server's filter the current one, or raises to say why not."""
        new = self.announced()
        if not self._should_take(new):
            return
        with self._store.disk_errors(), sole_downloader(self._store.folder):
            # Asked again, since another process may have downloaded while this one waited.
            if not self._should_take(new):
                return
            if relay := self._route(new):
                self._take_header(new, relay)
            else:
                self._take(new)

    def _parse(self, fields: dict[str, Any]) -> Announced:
        return Announced.parse(without_offers(fields) if self._store.get("pin") else fields)

    def _check_file(self, current: dict[str, Any], pinned: Pinned | None) -> None:
        path = self._store.folder / current["file"]
        status, signed = path.stat(), pinned.statement.sha256 if pinned else None
        _check_whole(path, signed, status.st_size, status.st_ctime_ns)

    def _note_clock(self, response: httpx.Response) -> None:
        if (offset := clock_offset(response)) is not None:
            with self._store.transaction() as state:
                state.note_clock_offset(offset)

    def _agreed(self) -> Terms:
        return stored_terms(self._store.get("terms"))

    def _route(self, new: Announced) -> Relay | None:
        """The relay on offer if it has consent; otherwise the device goes on as before."""
        offered = new.offer.terms.relay
        is_agreed = offered is None or offered == self._agreed().relay
        return offered if is_agreed else relay_in(self._store.get("filter"))

    def _should_take(self, new: Announced) -> bool:
        current, relay = self.current(), self._route(new)
        if current and (current["identity"], relay_in(current)) == (new.identity, relay):
            return False
        _admitted(self._store, new)
        self._check_limits(new, downloads=relay is None)
        self._check_consent(new.version, new.offer.terms)
        if relay is None:
            self._check_not_just_refused(new)
        return True

    def _check_limits(self, new: Announced, downloads: bool) -> None:
        limits, last = Limits(**self._store.get("limits")), self._store.get("filter")
        if (suite := SUITES.get(new.offer.terms.suite)) is None:
            raise DeviceError(
                f"Filter {new.version} is {new.offer.terms.suite}, which this version does not "
                "know; update it."
            )
        if not downloads and suite.is_tiled:
            raise DeviceError(f"Filter {new.version} is refused. {NO_TILED_RELAY}")
        if downloads and new.length > (most := min(limits.max_filter_bytes, suite.most_bytes)):
            raise DeviceError(
                f"Filter {new.version} takes {new.length:,} bytes, and this device accepts "
                f"{most:,} at most; see 'sbf-device limits'."
            )
        is_new = last is not None and last["identity"] != new.identity
        if is_new and is_within(limits.min_filter_interval, last["taken_at"]):
            raise DeviceError(
                f"Filter {new.version} must wait: this device takes a new filter at most "
                f"every {limits.min_filter_interval:g} s; see 'sbf-device limits'."
            )

    def _check_consent(self, version: int, offered: Terms) -> None:
        agreed = self._agreed()
        if not covers(agreed, replace(offered, relay=None)):
            raise DeviceError(
                f"Filter {version} is {offered}, but this device agreed to {agreed}; "
                "run 'sbf-device consent' to see the change and accept it."
            )

    def _check_not_just_refused(self, new: Announced) -> None:
        # Or a bad filter would be downloaded again at every tick.
        last = self._store.get("refused")
        is_same = last is not None and last["identity"] == _as_seen(new)
        if is_same and is_within(_RETRY_REFUSED_AFTER, last["at"]):
            raise DeviceError(last["problem"])

    def _take_header(self, new: Announced, relay: Relay) -> None:
        with as_device_error(f"Filter {new.version} is refused. "):
            data = parse_base64(new.header, "Its header", MOST_HEADER_BYTES)
            header = _checked_header(new, Header.parse(data))
        self._install(new, header, {"header": data.hex(), "relay": asdict(relay)})
        self._tidy()

    def _take(self, new: Announced) -> None:
        partial = self._store.folder / f"partial-{new.sha256}.sbfw"
        self._tidy(partial.name)
        partial.touch(mode=0o600)
        try:
            with partial.open("r+b") as stream:
                header = self._fetch(new, stream)
        except (DeviceError, OSError) as error:
            # On a full disk, the room is better spent on reports.
            if not isinstance(error, Unavailable) or not partial.stat().st_size:
                partial.unlink()
            raise
        whole = partial.rename(partial.with_name(f"filter-{secrets.token_hex(8)}.sbfw"))
        self._install(new, header, {"file": whole.name})

    def _tidy(self, partial: str = "") -> None:
        """Removes downloads of other filters, and what a crash left behind."""
        kept = (partial, (self._store.get("filter") or {}).get("file"))
        for pattern in ("filter-*.sbfw", "partial-*.sbfw"):
            for path in self._store.folder.glob(pattern):
                if path.name not in kept:
                    with suppress(OSError):
                        path.unlink()

    def _fetch(self, new: Announced, stream: IO[bytes]) -> Header:
        try:
            with as_device_error(f"Filter {new.version} is refused. "):
                Download(self._server, new.version, new.length, new.sha256).complete(stream)
                return _checked_header(new, EncryptedFilter(stream).header)
        except (Unavailable, TokenRefused):
            raise
        except DeviceError as error:
            refused = {"identity": _as_seen(new), "at": time.time(), "problem": str(error)}
            self._store.set(refused=refused)
            raise

    def _install(self, new: Announced, header: Header, source: dict[str, object]) -> None:
        record = source | {"version": new.version, "salt": new.salt}
        record |= {"identity": new.identity, "taken_at": time.time()}
        record |= {"cell_size": header.grid.degrees}
        with self._store.transaction() as state:
            old = state.get("filter")
            # Again, since the folder may have been enrolled anew during the download.
            if pinned := _admitted(state, new):
                pinned.check_terms(replace(terms_of(header), relay=relay_in(record)))
                pinned.save(state)
            # Consent to a relay ends when the provider stops offering one.
            relay = relay_in(state.get("terms")) if new.offer.terms.relay else None
            state.set(filter=record, terms=to_store(replace(terms_of(header), relay=relay)))
        if old is not None and "file" in old:
            with suppress(OSError):
                (self._store.folder / old["file"]).unlink()


def _admitted(source: Store | State, new: Announced) -> Pinned | None:
    if (pinned := Pinned.of(source)) is None:
        return None
    return pinned.admitting(source, new.statement, new.version, new.sha256, new.salt)


def _as_seen(new: Announced) -> list[object]:
    """An update may know a suite that was refused before it, and should try again at once."""
    return [*new.identity, sorted(SUITES)]


@lru_cache(maxsize=64)
def _check_whole(path: Path, signed: bytes | None, *_marks: int) -> None:
    """A file that passed is not read again until its marks change."""
    with path.open("rb") as stream:
        if signed and hashlib.file_digest(stream, "sha256").digest() != signed:
            raise ProtocolError("The filter on disk is not the one that the witness signed.")
        EncryptedFilter(stream)


def _parsed(header: str) -> Header:
    with as_device_error():
        return parse_header(bytes.fromhex(header))


def _checked_header(new: Announced, header: Header) -> Header:
    """Consent was checked on the announced terms, so the real bytes must have exactly those."""
    if (header.version, terms_of(header)) != (new.version, replace(new.offer.terms, relay=None)):
        raise ProtocolError(
            f"It was announced as {new.offer.terms}, "
            f"but its bytes hold version {header.version}, {terms_of(header)}."
        )
    return header
