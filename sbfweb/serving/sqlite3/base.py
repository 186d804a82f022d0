"""Django's backend for SQLite, in which a writer that has waited long is not the last to get in.

SQLite lets one transaction write at a time. Its own waiting tries less and less often, down to ten
times a second, so on a busy server newcomers keep overtaking and an upload can wait for seconds.
"""

import os
import sqlite3
import threading
import time
from collections import defaultdict

from django.db import OperationalError
from django.db.backends.sqlite3 import base

_PAUSE = 0.001
_polling: dict[int, threading.Lock] = defaultdict(threading.Lock)
"""By process id. Many threads that polled at once would starve a writer in their own process."""


class DatabaseWrapper(base.DatabaseWrapper):
    def _start_transaction_under_autocommit(self) -> None:
        [(patience,)] = self.connection.execute("PRAGMA busy_timeout")
        self.connection.execute("PRAGMA busy_timeout = 0")
        try:
            self._begin_by(time.monotonic() + patience / 1000)
        finally:
            self.connection.execute(f"PRAGMA busy_timeout = {patience:d}")

    def _begin_by(self, deadline: float) -> None:
        if self._begins(deadline):
            return
        turn = _polling[os.getpid()]
        has_turn = turn.acquire(timeout=max(deadline - time.monotonic(), 0))
        try:
            while not self._begins(deadline):
                time.sleep(_PAUSE)
        finally:
            if has_turn:
                turn.release()

    def _begins(self, deadline: float) -> bool:
        try:
            super()._start_transaction_under_autocommit()  # type: ignore[misc]
        except OperationalError as error:
            is_busy = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
            if not is_busy or time.monotonic() > deadline:
                raise
            return False
        return True
