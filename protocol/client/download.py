"""Downloading a filter, resuming from the bytes that an earlier run left.

A request always runs to the end of the file and starts where the last one broke off, so it says
nothing about a position. The digest covers the whole file. One process downloads at a time.
"""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from protocol.client.errors import Unavailable
from protocol.client.http import Server, read
from protocol.errors import ProtocolError

_PATIENCE = 30


@contextmanager
def sole_downloader(folder: Path) -> Iterator[None]:
    """SQLite's lock works on every system, holds between threads, and ends with its process."""
    path = folder / "download.lock"
    path.touch(mode=0o600)
    with closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise Unavailable("Another process is still downloading the filter.") from None
        yield


class Download(NamedTuple):
    server: Server
    version: int
    length: int
    sha256: str

    def complete(self, stream: IO[bytes]) -> None:
        """Leaves the whole filter in `stream`, which may hold its beginning already."""
        resumed = stream.seek(0, os.SEEK_END) > 0
        if stream.tell() < self.length:
            resumed = self._receive(stream)
        if not self._matches(stream):
            # The bytes that were kept may be the ones at fault, as after a power cut.
            if resumed:
                _empty(stream)
                return self.complete(stream)
            raise ProtocolError("Its digest is not the one announced.")
        return os.fsync(stream.fileno())

    def _receive(self, stream: IO[bytes]) -> bool:
        """Returns whether it built on bytes that were there, or tried to."""
        start = stream.tell()
        rest = {"Range": f"bytes={start}-", "If-Range": f'"{self.sha256}"'} if start else {}
        with self.server.call(f"filters/{self.version}", headers=rest) as response:
            if response.status_code == 200:
                start = _empty(stream)
            elif not (start and response.status_code in (206, 416)):
                raise Unavailable(read(response).problem)
            elif response.headers.get("Content-Range") != self._range_from(start):
                return True  # the file stays short, fails its digest and is fetched afresh
            self._write(response.iter_bytes(), stream)
        return start > 0

    def _range_from(self, start: int) -> str:
        return f"bytes {start}-{self.length - 1}/{self.length}"

    def _write(self, pieces: Iterator[bytes], stream: IO[bytes]) -> None:
        for piece in pieces:
            if stream.tell() + len(piece) > self.length:
                raise ProtocolError(f"It is longer than the {self.length:,} bytes announced.")
            stream.write(piece)
        if stream.tell() < self.length:
            raise Unavailable(f"The download of filter {self.version} was cut short.")

    def _matches(self, stream: IO[bytes]) -> bool:
        stream.flush()
        is_whole, digest = stream.tell() == self.length, hashlib.sha256()
        stream.seek(0)
        while is_whole and (block := stream.read(65_536)):
            digest.update(block)
        return is_whole and digest.hexdigest() == self.sha256


def _empty(stream: IO[bytes]) -> int:
    stream.seek(0)
    return stream.truncate()
