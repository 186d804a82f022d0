"""Faults done to a running `sbfweb serve`.

Each fault first makes sure that work is in hand, and returns once reports are read again.
Only descendants of processes that the test started are signalled, each by its id.
"""

import os
import signal
import sqlite3
import time
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path

import psycopg
import redis

from tests.e2e.service import PATIENCE, wait_for
from tests.faults import disk
from tests.world import PARK, ZOO, around

_SET_UP = """
from areas.catalog.models import AreaSet
from areas.devices.enrolment import add_device
from areas.webhooks.actions import add_webhook
AreaSet.objects.update(enter_delay=0, exit_delay=0, rebuild_interval=1)
city = AreaSet.objects.get()
add_webhook(city, url={url!r})
print(*(add_device(city, f"van{{n}}")[1] for n in range({devices})))
"""
_CHUNKS_IN_HAND = (
    "SELECT build_id FROM filters_step WHERE kind = 2 AND NOT done AND leased_until IS NOT NULL"
)
_REPORTS_IN_HAND = "SELECT report_id FROM presence_pendingreport WHERE leased_until IS NOT NULL"


class Scenario:
    def __init__(self, service, traffic):
        self.service, self.traffic = service, traffic
        self._url = service.environment.get("DATABASE_URL")

    def begin(self):
        """From here on reports flow, and a new filter is built at every sweep."""
        areas = {"Zoo": around(ZOO), "Park": around((PARK[0] + 1, PARK[1]), reach=0.015)}
        self.service.import_areas("city", areas, "--suite", "sealed-curve")
        code = _SET_UP.format(url=self.traffic.receiver.url, devices=len(self.traffic.witnesses))
        self.traffic.start(self.service.sbfweb("shell", "-c", code).splitlines()[-1].split())
        self._recover("the start")

    def kill_a_worker_in_a_build(self):
        """Only the pool's processes, busy and idle, as the kernel does when memory runs out."""
        (_, *pool), builds = self._catch("builds", _CHUNKS_IN_HAND, spare_parent=True)
        _kill(pool)
        [self.interrupted_build] = set(builds)
        assert self.column(_CHUNKS_IN_HAND), "The kill missed the build."
        self._recover("killing a builder")

    def kill_a_worker_in_a_batch(self):
        pids, self.interrupted_reports = self._catch("reports", _REPORTS_IN_HAND)
        _kill(pids)
        assert set(self.interrupted_reports) <= set(self.column(_REPORTS_IN_HAND))
        self._recover("killing a reader")

    def kill_the_web_server_in_a_request(self):
        broken = self.traffic.broken()
        with self._uploads_held_up():
            self.kill("gunicorn")
        wait_for(lambda: self.traffic.broken() > broken, "a request to break")
        self._recover("killing the web server")

    def kill_beat(self):
        self.kill("scheduler")
        wait_for(lambda: "The scheduler stopped" in self.service.log, "a new scheduler")
        self._recover("killing beat")

    def kill_redis_with_its_queue(self, server):
        readers = self._family("reports")
        with redis.Redis.from_url(server.url) as client:
            _signal(readers, signal.SIGSTOP)
            wait_for(lambda: client.llen("reports"), "a queue to lose")
            client.set("marker", 1)
            _kill([server.process.pid])
            server.process.wait()
            _signal(readers, signal.SIGCONT)
            self._wait_for_more(self.traffic.accepted, "reports to be accepted without Redis")
            server.start()
        with redis.Redis.from_url(server.url) as client:
            assert not client.exists("marker")
        self._recover("killing Redis")

    def kill_postgresql_in_a_transaction(self, server):
        refused = self.traffic.refused()
        with self._uploads_held_up():
            _signal([server.process.pid], signal.SIGSTOP)  # so that it forks no more
            _kill([server.process.pid, *_children(server.process.pid)])
        server.process.wait()
        wait_for(lambda: self.traffic.refused() > refused, "an upload to be refused")
        server.start()
        self._recover("killing PostgreSQL")

    def fill_the_disk(self):
        refused = self.traffic.refused()
        self.column("PRAGMA wal_checkpoint(TRUNCATE)")  # or the log's old pages would be reused
        with disk.filled(self.service):
            wait_for(lambda: self.traffic.refused() > refused, "an upload to be refused")
        self._recover("a full disk")

    def end(self):
        """Waits for a filter that was scheduled after the last fault, then for all work."""
        [last] = self.column("SELECT max(id) FROM filters_build")
        later = f"SELECT version FROM filters_filter WHERE build_id > {last}"
        version = min(wait_for(lambda: self.column(later), "a scheduled build"))
        wait_for(lambda: self.traffic.downloads[-1][0] >= version, "its download")
        self.visits = self.traffic.finish()
        wait_for(lambda: not self.column("SELECT 1 FROM presence_pendingreport"), "the reading")
        unsent = "SELECT 1 FROM webhooks_delivery WHERE state = 'pending'"
        wait_for(lambda: not self.column(unsent), "the deliveries")

    def kill(self, argument):
        _kill(self._family(argument))

    def rows(self, sql):
        with self._connect() as database:
            return database.execute(sql).fetchall()

    def column(self, sql):
        return [row[0] for row in self.rows(sql)]

    def _connect(self):
        if self._url:
            return closing(psycopg.connect(self._url, autocommit=True))
        path = self.service.data / "db.sqlite3"
        return closing(sqlite3.connect(path, timeout=PATIENCE, isolation_level=None))

    def _catch(self, argument, in_hand, spare_parent=False):
        """Freezes a worker at a moment when it holds a lease. Returns its ids and what it holds."""
        deadline = time.monotonic() + PATIENCE
        with self._connect() as database:
            while time.monotonic() < deadline:
                if database.execute(in_hand).fetchall():
                    frozen = (pids := self._family(argument))[spare_parent:]
                    _signal(frozen, signal.SIGSTOP)
                    time.sleep(0.3)  # a commit that is on its way may still land
                    if held := self.column(in_hand):
                        return pids, held
                    _signal(frozen, signal.SIGCONT)
                time.sleep(0.005)
        raise AssertionError(f"The worker with {argument} was never seen at work.")

    @contextmanager
    def _uploads_held_up(self):
        lock = "LOCK presence_pendingreport IN EXCLUSIVE MODE"
        with self._connect() as database:
            database.execute(f"BEGIN; {lock}" if self._url else "BEGIN IMMEDIATE")
            wait_for(self.traffic.is_held_up, "uploads to wait for the database")
            yield

    def _family(self, argument):
        """The process that has this argument or title, and then its own children."""

        def leaders():
            children = _children(self.service.process.pid)
            return children + [pid for pid in chain(*map(_children, children)) if _leads(pid)]

        def matching():
            return [pid for pid in leaders() if argument in _arguments(pid)]

        [pid] = wait_for(matching, f"a process with {argument}")
        return [pid, *_children(pid)]

    def _recover(self, fault):
        before = self.traffic.accepted()

        def new_reports_are_read():
            assert self.service.process.poll() is None, f"The server ended after {fault}."
            read = set(self.column("SELECT report_id FROM presence_answer"))
            return read & (self.traffic.accepted() - before)

        wait_for(new_reports_are_read, f"reports to be read after {fault}")
        print(time.strftime("%X"), "Recovered from", fault)

    def _wait_for_more(self, items, what):
        before = len(items())
        wait_for(lambda: len(items()) > before + 30, what)


def _stat(pid):
    """A process's state and parent. One that is gone counts as a zombie."""
    try:
        state, parent, *_ = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return "Z", 0
    return state, int(parent)


def _leads(pid):
    with suppress(OSError):
        return os.getpgid(pid) == pid
    return False


def _arguments(pid):
    with suppress(OSError):
        title = Path(f"/proc/{pid}/comm").read_text().strip()
        return [title, *Path(f"/proc/{pid}/cmdline").read_text().split("\0")]
    return []


def _children(parent):
    pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    return [pid for pid in pids if _stat(pid)[1] == parent]


def _signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def _kill(pids):
    assert pids
    _signal(pids, signal.SIGKILL)
    wait_for(lambda: all(_stat(pid)[0] == "Z" for pid in pids), "the processes to die")
