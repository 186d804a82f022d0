"""A partner's folder, which only its owner can read, and the database in it."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from protocol.client.store import upgrade


class Folder:
    """Every process and thread shares it. The table `state` holds JSON values by name."""

    role: ClassVar[str]
    schema: ClassVar[str]
    upgrades: ClassVar[tuple[str, ...]]
    """At least one, since their count tells a new file from one that is ready."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.path = self.folder / f"{self.role}.sqlite3"
        self._local = threading.local()

    def create(self) -> None:
        """Makes whatever is missing, and proves that it can be written."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # SQLite gives its other files the mode of this one. Opening it again here would drop
        # this process's locks on it, which `touch` does only when the file is missing.
        self.path.touch(mode=0o600)
        self.path.chmod(0o600)
        self.set(format=1)

    def exists(self) -> bool:
        return self.path.exists()

    def has_joined(self) -> bool:
        return self.exists() and bool(self.get("membership"))

    def get(self, name: str) -> Any:
        row = self.sql("SELECT value FROM state WHERE name = ?", name).fetchone()
        return json.loads(row[0]) if row else None

    def set(self, **values: object) -> None:
        with self.transaction():
            for name, value in values.items():
                self.sql("REPLACE INTO state VALUES (?, ?)", name, json.dumps(value))

    def sql(self, statement: str, *values: object) -> sqlite3.Cursor:
        return self.connection.execute(statement, values)

    @contextmanager
    def transaction(self, durable: bool = True) -> Iterator[sqlite3.Connection]:
        """Inside another, it is a part of that one."""
        if self.connection.in_transaction:
            yield self.connection
            return
        self.sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        self.sql("BEGIN IMMEDIATE")
        with self.connection as connection:
            yield connection

    @property
    def connection(self) -> sqlite3.Connection:
        if not hasattr(self._local, "connection"):
            self._local.connection = self._opened()
        connection: sqlite3.Connection = self._local.connection
        return connection

    def _opened(self) -> sqlite3.Connection:
        """Brings a new file, or one of an earlier release, up to date."""
        # mode=rw: a file that SQLite made by itself would be readable by others.
        address = f"{self.path.as_uri()}?mode=rw"
        connection = sqlite3.connect(address, 10, isolation_level=None, uri=True)
        if connection.execute("PRAGMA user_version").fetchone()[0] < len(self.upgrades):
            connection.executescript(self.schema)
            connection.execute("BEGIN IMMEDIATE")
            with connection:
                upgrade(connection, self.upgrades)
        return connection
