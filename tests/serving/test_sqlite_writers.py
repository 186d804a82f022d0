import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

from django.db.utils import ConnectionHandler

from sbfweb.serving.sqlite3 import base


def test_one_waiting_thread_polls_and_all_get_in(tmp_path, monkeypatch, django_db_blocker):
    """Or they starve the thread that has the lock, and nothing is written for a minute."""
    file, pollers = tmp_path / "db.sqlite3", []
    options = {"transaction_mode": "IMMEDIATE", "timeout": 30}
    database = {"ENGINE": "sbfweb.serving.sqlite3", "NAME": file, "OPTIONS": options}
    connections = ConnectionHandler({"default": database})

    def sleep(seconds):
        pollers.append(threading.get_ident())
        time.sleep(seconds)

    def write():
        with closing(connections["default"]) as own:
            own.ensure_connection()
            own._start_transaction_under_autocommit()
            own.connection.execute("INSERT INTO counted VALUES (1)")
            own.commit()

    monkeypatch.setattr(base, "time", SimpleNamespace(monotonic=time.monotonic, sleep=sleep))
    with (
        django_db_blocker.unblock(),
        ThreadPoolExecutor(8) as pool,
        closing(sqlite3.connect(file, isolation_level=None)) as holder,
    ):
        holder.executescript("PRAGMA journal_mode=WAL; CREATE TABLE counted (n); BEGIN IMMEDIATE")
        writes = [pool.submit(write) for _ in range(8)]
        while len(pollers) < 200 and not any(each.done() for each in writes):
            time.sleep(0.01)
        meanwhile = set(pollers)
        holder.execute("COMMIT")
        assert [each.result() for each in writes] == [None] * 8
        assert holder.execute("SELECT count(*) FROM counted").fetchall() == [(8,)]
    assert len(meanwhile) == 1
