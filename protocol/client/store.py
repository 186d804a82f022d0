"""A device's durable state: named values and the queues, in one SQLite file.

Every change is one transaction, so a crash or a second process sees all of it or none.
A queued query and the salt together give a cell away, so what is deleted is overwritten.
Nothing else stored here says anything of a position.

Opening the file costs far more than reading a value, and a report reads dozens. So a thread keeps
its connection for the length of a call, though no lock between transactions, and every read sees
what others have written. Between calls nothing is open, so a program may fork or move the folder.

An upload states the clock once, for all its reports. So when the clock is set, the waiting
reports that were dated by it are moved along. Only those rows are `self_dated`; the others hold
true times. A restart hides what happened to the clock, so it turns the first kind into the second,
by the clock's error as last known.
"""

import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from protocol.client.clock import TOLERANCE, Moment, stated
from protocol.client.errors import DeviceError
from protocol.core.relaying import Query
from protocol.core.wire import Report, parse_time

_STATE = "CREATE TABLE IF NOT EXISTS state (name TEXT PRIMARY KEY, value TEXT NOT NULL)"
_QUEUES = (
    # AUTOINCREMENT: a number that another process has just sent must never name a new report.
    "CREATE TABLE IF NOT EXISTS queue"
    " (number INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB NOT NULL)",
    # A table apart, so that nothing that sends reports to the provider can come upon a query.
    "CREATE TABLE IF NOT EXISTS queries"
    " (number INTEGER PRIMARY KEY AUTOINCREMENT, relay TEXT NOT NULL, body BLOB NOT NULL)",
)
_QUEUE_NAMES = ("queue", "queries")
ENROLMENT, PINNED_ENROLMENT = "enrolment", "pinned enrolment"
"""Release 0.1.0 never reads `format`, and would use a pinned folder without checking anything.
Under a name of its own, it finds no device there and no token."""
_LEAST_DRIFT = 5
"""Seconds. A Date header is too coarse to show less."""


class Queued(NamedTuple):
    number: int
    body: bytes
    is_self_dated: bool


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
        """Keeps what holds a witnessed device back, which a new link must not undo."""
        self._sql("DELETE FROM state WHERE name NOT IN ('floors', 'last_tick', 'last_reading')")
        self._sql("DELETE FROM queue")
        self._sql("DELETE FROM queries")

    def follow_clock(self) -> Moment:
        """Moves self-dated reports along with a clock that was set, and returns that clock."""
        now, last = Moment.now(), self.get("clock")
        before = Moment(*last) if last else None
        if stated(now.wall) is None:  # no report could follow it there and still be taken
            return before if before and before.boot == now.boot else now
        if before and before.boot != now.boot:
            self._move(timedelta(seconds=-self.clock_offset()))
            for table in _QUEUE_NAMES:
                self._sql(f"UPDATE {table} SET self_dated = 0 WHERE self_dated")
            self.set(clock_compared=False)
        elif before and (step := now.step_since(before)):
            self._move(step)
            # With nothing to check it by, a clock that was set is taken to have been set right.
            offset = self.clock_offset() + step.total_seconds() if self.get("clock_compared") else 0
            self.set(clock_offset=_beyond_tolerance(offset))
        elif before:
            return now
        self.set(clock=now)
        return now

    def clock_offset(self) -> float:
        """Seconds by which the clock is ahead of the server's, or 0 if it is about right."""
        return float(self.get("clock_offset") or 0)

    def is_offset_stale(self) -> bool:
        """Whether the clock was wrong before a restart, and has not been compared since."""
        self.follow_clock()
        return bool(self.clock_offset()) and not self.get("clock_compared")

    def true_clock(self, own: Moment) -> Moment | None:
        """The server's clock. None where it is safer to state none, which keeps times as they are.

        That will not do for a clock known to be wrong: the server would apply the error it knows.
        """
        offset = self.clock_offset()
        is_known = offset or self.get("clock_compared")
        return own._replace(wall=own.wall - offset) if is_known else None

    def note_clock_offset(self, offset: float) -> None:
        self.follow_clock()
        offset = _beyond_tolerance(offset)
        if abs(offset - self.clock_offset()) > _LEAST_DRIFT or not self.get("clock_compared"):
            self.set(clock_offset=offset, clock_compared=True)

    def push(self, report: Report, dated: Moment | None = None) -> None:
        """`dated` is when the report's time was read from this device's clock, if it was."""
        self._sql("INSERT INTO queue (body, self_dated) VALUES (?, ?)", self._row(report, dated))

    def oldest(self, count: int, after: int) -> list[Queued]:
        query = "SELECT number, body, self_dated FROM queue WHERE number > ? ORDER BY 1 LIMIT ?"
        return [Queued(*row) for row in self._sql(query, (after, count))]

    def remove(self, reports: list[Queued]) -> None:
        for report in reports:
            self._sql("DELETE FROM queue WHERE number = ?", (report.number,))

    def push_query(self, relay: str, query: Query, dated: Moment | None = None) -> None:
        row = (relay, *self._row(query, dated))
        self._sql("INSERT INTO queries (relay, body, self_dated) VALUES (?, ?, ?)", row)

    def oldest_queries(self, relay: str, count: int, after: int) -> list[Queued]:
        query = (
            "SELECT number, body, self_dated FROM queries"
            " WHERE relay = ? AND number > ? ORDER BY 1 LIMIT ?"
        )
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

    def _row(self, item: Report | Query, dated: Moment | None) -> tuple[bytes, bool]:
        if dated is None:
            return item.to_bytes(), False
        # The clock may have been set since the tick, while the filter was fetched.
        when = item.observed_at + self.follow_clock().step_since(dated)
        return replace(item, observed_at=when).to_bytes(), True

    def _move(self, step: timedelta) -> None:
        for table in _QUEUE_NAMES if step else ():
            numbers = self._sql(f"SELECT number FROM {table} WHERE self_dated").fetchall()
            for (number,) in numbers:
                row = self._sql(f"SELECT body FROM {table} WHERE number = ?", (number,)).fetchone()
                fields = json.loads(row[0])
                if when := stated((parse_time(fields["observed_at"]) + step).timestamp()):
                    body = json.dumps(fields | {"observed_at": when}, separators=(",", ":"))
                    update = f"UPDATE {table} SET body = ? WHERE number = ?"
                    self._sql(update, (body.encode(), number))


def _beyond_tolerance(offset: float) -> float:
    return round(offset) if abs(offset) >= TOLERANCE else 0


def upgrade(connection: sqlite3.Connection, statements: tuple[str, ...]) -> None:
    """Runs those statements that this file has yet to see. Call it inside a transaction."""
    if pending := statements[connection.execute("PRAGMA user_version").fetchone()[0] :]:
        for statement in pending:
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(statements)}")


class _Hold(threading.local):
    """One thread's connection, made at first need and closed when the outermost `with` ends."""

    def __init__(self) -> None:
        self.connection: sqlite3.Connection | None = None
        self._depth = 0

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth and (connection := self.connection):
            self.connection = None
            connection.close()


class _DiskErrors:
    """A class and not a generator, which would cost more than the read that it guards."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, OSError | sqlite3.Error):
            cause = getattr(error, "strerror", None) or error
            raise DeviceError(f"{self._place} cannot be used: {cause}.") from None


class Store:
    _KIND = "device"
    _TABLES: tuple[str, ...] = _QUEUES
    _UPGRADES: tuple[str, ...] = tuple(
        f"ALTER TABLE {table} ADD COLUMN self_dated INTEGER NOT NULL DEFAULT 0"
        for table in _QUEUE_NAMES
    )
    """Applied once each, in order. Add only at the end. A file that has had all is not checked."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        self._path = self.folder / f"{self._KIND}.sqlite3"
        self._hold = _Hold()
        self._errors = _DiskErrors(f"The {self._KIND} folder {self.folder}")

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
            return self._path.exists() and self.enrolment() is not None

    def enrolment(self) -> Any:
        plain, pinned = self.get_many(ENROLMENT, PINNED_ENROLMENT)
        return pinned or plain

    def get(self, name: str) -> Any:
        with self._errors, self._hold:
            return State(self._connection()).get(name)

    def get_many(self, *names: str) -> list[Any]:
        """As they stood at one moment, for little more than the cost of one."""
        query = f"SELECT name, value FROM state WHERE name IN ({','.join('?' * len(names))})"
        with self._errors, self._hold:
            found = dict(self._connection().execute(query, names))
        return [json.loads(found[name]) if name in found else None for name in names]

    def set(self, **values: object) -> None:
        with self.transaction() as state:
            state.set(**values)

    def queued(self) -> int:
        with self._errors, self._hold:
            return State(self._connection()).queued()

    @contextmanager
    def transaction(self) -> Iterator[State]:
        """Excludes every other thread and process, so never hold it over the network."""
        with self._locked() as connection:
            yield State(connection)

    def kept_open(self) -> AbstractContextManager[None]:
        """Within, this thread opens the file once at most. It excludes nobody."""
        return self._hold

    def disk_errors(self) -> AbstractContextManager[None]:
        return self._errors

    @contextmanager
    def _locked(self) -> Iterator[sqlite3.Connection]:
        with self._errors, self._hold, self._connection() as connection:  # commits or rolls back
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    def _connection(self) -> sqlite3.Connection:
        self._hold.connection = self._hold.connection or self._connect()
        return self._hold.connection

    def _connect(self) -> sqlite3.Connection:
        # mode=rw: a file that SQLite made by itself would be readable by others.
        address = f"{self._path.absolute().as_uri()}?mode=rw"
        connection = sqlite3.connect(address, timeout=30, isolation_level=None, uri=True)
        try:
            connection.execute("PRAGMA secure_delete = ON")
            if 0 < len(self._UPGRADES) == connection.execute("PRAGMA user_version").fetchone()[0]:
                return connection
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                for statement in (_STATE, *self._TABLES):
                    connection.execute(statement)
                upgrade(connection, self._UPGRADES)
        except BaseException:
            connection.close()
            raise
        return connection
