"""A device's durable state: named values and the queues, in one SQLite file.

Every change is one transaction, so a crash or a second process sees all of it or none.
A queued query and the salt together give a cell away, so what is deleted is overwritten.
Nothing else stored here says anything of a position.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from protocol.client.errors import DeviceError
from protocol.relaying import Query
from protocol.wire import Report

_STATE = "CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value TEXT NOT NULL)"
_QUEUES = (
    # AUTOINCREMENT: a number that another process has just sent must never name a new report.
    "CREATE TABLE IF NOT EXISTS queue"
    " (number INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB NOT NULL)",
    # A table apart, so that nothing that sends reports to the provider can come upon a query.
    "CREATE TABLE IF NOT EXISTS queries"
    " (number INTEGER PRIMARY KEY AUTOINCREMENT, relay TEXT NOT NULL, body BLOB NOT NULL)",
)


class Queued(NamedTuple):
    number: int
    body: bytes


class State:
    """The store, inside one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection.execute

    def get(self, name: str) -> Any:
        row = self._sql("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def set(self, **values: object) -> None:
        for name, value in values.items():
            self._sql("REPLACE INTO state VALUES (?, ?)", (name, json.dumps(value)))

    def clear(self) -> None:
        self._sql("DELETE FROM state")
        self._sql("DELETE FROM queue")
        self._sql("DELETE FROM queries")

    def push(self, report: Report) -> None:
        self._sql("INSERT INTO queue (body) VALUES (?)", (report.to_bytes(),))

    def oldest(self, count: int, after: int) -> list[Queued]:
        query = "SELECT number, body FROM queue WHERE number > ? ORDER BY number LIMIT ?"
        return [Queued(*row) for row in self._sql(query, (after, count))]

    def remove(self, reports: list[Queued]) -> None:
        for report in reports:
            self._sql("DELETE FROM queue WHERE number = ?", (report.number,))

    def push_query(self, relay: str, query: Query) -> None:
        self._sql("INSERT INTO queries (relay, body) VALUES (?, ?)", (relay, query.to_bytes()))

    def oldest_queries(self, relay: str, count: int, after: int) -> list[Queued]:
        query = "SELECT number, body FROM queries WHERE relay = ? AND number > ? ORDER BY 1 LIMIT ?"
        return [Queued(*row) for row in self._sql(query, (relay, after, count))]

    def remove_queries(self, queries: list[Queued]) -> None:
        for query in queries:
            self._sql("DELETE FROM queries WHERE number = ?", (query.number,))

    def drop_queries(self, relay: str) -> int:
        return self._sql("DELETE FROM queries WHERE relay = ?", (relay,)).rowcount

    def relays_awaited(self) -> list[str]:
        return [row[0] for row in self._sql("SELECT DISTINCT relay FROM queries")]

    def queued(self) -> int:
        query = "SELECT (SELECT count(*) FROM queue) + (SELECT count(*) FROM queries)"
        return int(self._sql(query).fetchone()[0])


class Store:
    _KIND = "device"
    _TABLES: tuple[str, ...] = _QUEUES

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        self._path = self.folder / f"{self._KIND}.sqlite3"

    def create(self) -> None:
        """Makes the folder and the file if need be, and proves that they can be written."""
        with self.disk_errors():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # SQLite gives its journal the mode of this file.
            self._path.touch(mode=0o600)
            self._path.chmod(0o600)
        with self.transaction() as state:
            state.set(format=1)

    def is_enrolled(self) -> bool:
        with self.disk_errors():
            return self._path.exists() and self.get("enrolment") is not None

    def get(self, name: str) -> Any:
        with self.transaction() as state:
            return state.get(name)

    def set(self, **values: object) -> None:
        with self.transaction() as state:
            state.set(**values)

    def queued(self) -> int:
        with self.transaction() as state:
            return state.queued()

    @contextmanager
    def transaction(self) -> Iterator[State]:
        """Excludes every other thread and process, so never hold it over the network."""
        with self._locked() as connection:
            yield State(connection)

    @contextmanager
    def _locked(self) -> Iterator[sqlite3.Connection]:
        with self.disk_errors(), closing(self._connect()) as connection:
            connection.execute("PRAGMA secure_delete = ON")
            connection.execute("BEGIN IMMEDIATE")
            for statement in (_STATE, *self._TABLES):
                connection.execute(statement)
            yield connection
            connection.execute("COMMIT")

    @contextmanager
    def disk_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise DeviceError(
                f"The {self._KIND} folder {self.folder} cannot be used: {cause}."
            ) from None

    def _connect(self) -> sqlite3.Connection:
        # mode=rw: a file that SQLite made by itself would be readable by others.
        address = f"{self._path.absolute().as_uri()}?mode=rw"
        return sqlite3.connect(address, timeout=30, isolation_level=None, uri=True)
