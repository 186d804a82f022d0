"""The filter on disk, and the rules for taking a new one.

A filter is downloaded whole into a file of its own. One transaction then names that file and
its salt as current, so the two never part. Nothing here sees a position or looks at an entry.
"""

import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any, Self

from protocol.answering import EncryptedFilter
from protocol.client.download import Download, sole_downloader
from protocol.client.errors import DeviceError, TokenRefused, Unavailable, as_device_error
from protocol.client.http import Server, is_within, read
from protocol.client.store import Store
from protocol.client.terms import Limits, Offer, Terms, covers, terms_of
from protocol.encoding import SALT_BYTES
from protocol.errors import ProtocolError
from protocol.wire import Header, parse_base64, parse_version

_RETRY_REFUSED_AFTER = 600
_DIGEST = re.compile("[0-9a-fA-F]{64}")


@dataclass(frozen=True)
class Announced:
    version: int
    length: int
    sha256: str
    salt: str = field(repr=False)
    offer: Offer

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        with as_device_error("The server's description of its filter is refused. "):
            version = parse_version(fields.get("version"))
            salt = parse_base64(fields.get("salt"), "The salt", SALT_BYTES)
            length, sha256 = fields.get("bytes"), str(fields.get("sha256"))
            if len(salt) != SALT_BYTES or type(length) is not int or not _DIGEST.fullmatch(sha256):
                raise ProtocolError("It lacks a whole salt, a size or a digest.")
        return cls(version, length, sha256.lower(), salt.hex(), Offer.parse(fields))

    @property
    def identity(self) -> list[object]:
        # A new salt over the same bytes asks a new question, so it counts as a new filter.
        return [self.version, self.sha256, self.salt]


class Cache:
    def __init__(self, store: Store, server: Server) -> None:
        self._store, self._server = store, server

    @contextmanager
    def open(self) -> Iterator[tuple[EncryptedFilter, bytes]]:
        """The current filter and its salt."""
        with self._store.transaction() as state:
            current = state.get("filter")
            if current is None:
                raise DeviceError("This device has no filter yet.")
            stream = (self._store.folder / current["file"]).open("rb")
        with stream, self._store.disk_errors(), as_device_error():
            yield EncryptedFilter(stream), bytes.fromhex(current["salt"])

    def current(self) -> dict[str, Any] | None:
        """The record of the cached filter, unless its file is lost or cut short."""
        with self._store.transaction() as state:
            current: dict[str, Any] | None = state.get("filter")
            if current is not None:
                with suppress(FileNotFoundError, ProtocolError):
                    with (self._store.folder / current["file"]).open("rb") as stream:
                        EncryptedFilter(stream)
                    return current
        return None

    def announced(self) -> Announced:
        known = self._store.get("announced") or {}
        with self._server.call("filter", etag=known.get("etag")) as response:
            answer, etag = read(response), response.headers.get("ETag", "")
        if answer.status == 304 and known:
            return Announced.parse(known["fields"])
        if answer.status != 200 or not answer.fields:
            raise Unavailable(answer.problem)
        announced = Announced.parse(answer.fields)
        known = {"fields": answer.fields, "etag": etag if etag.isascii() else ""}
        self._store.set(announced=known, interval=announced.offer.report_interval)
        return announced

    def refresh(self) -> None:
        """Makes the server's filter the current one, or raises to say why not."""
        new = self.announced()
        if not self._should_take(new):
            return
        with self._store.disk_errors(), sole_downloader(self._store.folder):
            # Asked again, since another process may have downloaded while this one waited.
            if self._should_take(new):
                self._take(new)

    def _should_take(self, new: Announced) -> bool:
        current = self.current()
        if current is not None and current["identity"] == new.identity:
            return False
        self._check_limits(new)
        self._check_consent(new.version, new.offer.terms)
        self._check_not_just_refused(new)
        return True

    def _check_limits(self, new: Announced) -> None:
        limits, last = Limits(**self._store.get("limits")), self._store.get("filter")
        if new.length > limits.max_filter_bytes:
            raise DeviceError(
                f"Filter {new.version} takes {new.length:,} bytes, and this device accepts "
                f"{limits.max_filter_bytes:,} at most; see 'sbf-device limits'."
            )
        is_new = last is not None and last["identity"] != new.identity
        if is_new and is_within(limits.min_filter_interval, last["taken_at"]):
            raise DeviceError(
                f"Filter {new.version} must wait: this device takes a new filter at most "
                f"every {limits.min_filter_interval:g} s; see 'sbf-device limits'."
            )

    def _check_consent(self, version: int, offered: Terms) -> None:
        agreed = Terms(**self._store.get("terms"))
        if not covers(agreed, offered):
            raise DeviceError(
                f"Filter {version} is {offered}, but this device agreed to {agreed}; "
                "run 'sbf-device consent' to see the change and accept it."
            )

    def _check_not_just_refused(self, new: Announced) -> None:
        # Or a bad filter would be downloaded again at every tick.
        last = self._store.get("refused")
        is_same = last is not None and last["identity"] == new.identity
        if is_same and is_within(_RETRY_REFUSED_AFTER, last["at"]):
            raise DeviceError(last["problem"])

    def _take(self, new: Announced) -> None:
        partial = self._store.folder / f"partial-{new.sha256}.sbfw"
        self._tidy(partial)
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
        self._install(new, header, whole)

    def _tidy(self, partial: Path) -> None:
        """Removes downloads of other filters, and what a crash left behind."""
        kept = (partial.name, (self._store.get("filter") or {}).get("file"))
        for pattern in ("filter-*.sbfw", "partial-*.sbfw"):
            for path in self._store.folder.glob(pattern):
                if path.name not in kept:
                    with suppress(OSError):
                        path.unlink()

    def _fetch(self, new: Announced, stream: IO[bytes]) -> Header:
        try:
            with as_device_error(f"Filter {new.version} is refused. "):
                Download(self._server, new.version, new.length, new.sha256).complete(stream)
                return _checked_header(new, stream)
        except (Unavailable, TokenRefused):
            raise
        except DeviceError as error:
            refused = {"identity": new.identity, "at": time.time(), "problem": str(error)}
            self._store.set(refused=refused)
            raise

    def _install(self, new: Announced, header: Header, path: Path) -> None:
        record = {"file": path.name, "version": new.version, "salt": new.salt}
        record |= {"identity": new.identity, "taken_at": time.time()}
        with self._store.transaction() as state:
            old = state.get("filter")
            state.set(filter=record, terms=asdict(terms_of(header)))
        if old is not None:
            with suppress(OSError):
                (self._store.folder / old["file"]).unlink()


def _checked_header(new: Announced, stream: IO[bytes]) -> Header:
    """Consent was checked on the announced terms, so the real bytes must have exactly those."""
    header = EncryptedFilter(stream).header
    if (header.version, terms_of(header)) != (new.version, new.offer.terms):
        raise ProtocolError(
            f"It was announced as {new.offer.terms}, "
            f"but its bytes hold version {header.version}, {terms_of(header)}."
        )
    return header
