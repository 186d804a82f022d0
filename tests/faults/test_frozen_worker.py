"""On PostgreSQL, a worker is frozen in the middle of recording a report, with its locks held."""

import signal
import subprocess
import time
from contextlib import closing, contextmanager

import psycopg
import pytest

from benchmarks.backends import throwaway
from tests.e2e.service import SCRIPTS, Service, wait_for
from tests.world import ZOO, around

LEASE = 15
_SET_UP = """
from areas.catalog.models import AreaSet
from areas.devices.models import Device
from tests.world import publish
city = AreaSet.objects.get()
publish(city)
Device.objects.bulk_create(Device(area_set=city, name=name) for name in ("stuck", "free"))
"""
# Runs until its input ends, and answers each line of code with a line.
_OBEY = """
import os, signal, sys, time
from django.utils import timezone
from areas.devices.models import Device
from areas.filters.models import Filter
from areas.presence import tallies, visit_updates
from areas.presence.models import Track
from areas.presence.decryption import read_pending
from tests.presence.test_decryption_cost import send

def report(name):
    send(Filter.objects.current(), Device.objects.filter(name=name))

def after(module, name, action):
    real = getattr(module, name)
    setattr(module, name, lambda *given: (real(*given), action())[0])

def freeze():
    print("frozen")
    os.kill(os.getpid(), signal.SIGSTOP)

for line in sys.stdin:
    try:
        print(eval(line))
    except Exception as error:
        print(type(error).__name__)
"""


class Worker:
    def __init__(self, process):
        self.process = process

    def do(self, code):
        print(code, file=self.process.stdin, flush=True)
        return self.hear()

    def hear(self):
        return self.process.stdout.readline().strip()


@contextmanager
def worker(service):
    command = [SCRIPTS / "python", "-u", "-c", f"import django; django.setup()\n{_OBEY}"]
    environment = service.environment | {"DJANGO_SETTINGS_MODULE": "sbfweb.settings"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        try:
            yield Worker(process)
        finally:
            process.kill()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with throwaway() as addresses:
        service = Service(tmp_path_factory.mktemp("frozen"), **addresses)
        service.sbfweb("migrate")
        service.import_areas("city", {"Zoo": around(ZOO)}, "--suite", "sealed-curve")
        service.sbfweb("shell", "-c", _SET_UP)
        yield service


@pytest.fixture
def database(service):
    with closing(psycopg.connect(service.environment["DATABASE_URL"], autocommit=True)) as opened:
        tables = ("pendingreport", "answer", "tally", "track", "visit", "event")
        opened.execute(f"TRUNCATE {', '.join(f'presence_{name}' for name in tables)}")
        yield opened


@pytest.fixture
def workers(service, database):
    with worker(service) as first, worker(service) as second:
        assert (first.do("1"), second.do("2")) == ("1", "2")
        yield first, second


def hits(database):
    joined = "presence_answer JOIN devices_device AS device ON device.id = device_id"
    return dict(database.execute(f"SELECT name, count(*) FROM {joined} GROUP BY name"))


def freeze(sick, module, name):
    sick.do(f"after({module}, {name!r}, freeze), report('stuck')")
    assert sick.do("read_pending()") == "frozen"
    return time.monotonic()


def test_other_devices_are_read_while_the_lock_is_still_held(workers, database):
    sick, well = workers
    well.do("report('free'), report('stuck'), read_pending()")
    freeze(sick, "visit_updates", "lock_free_devices")
    well.do("Track.objects.update(due_at=timezone.now()), visit_updates.end_due_visits()")
    well.do("report('stuck'), report('free'), read_pending()")
    # Had either call waited for the lock, the stuck device's new report would be read too.
    assert hits(database) == {"stuck": 1, "free": 2}


def test_all_reports_resume_within_the_lease_and_count_once(workers, database):
    sick, well = workers
    start = freeze(sick, "tallies", "add")
    well.do("report('free'), report('stuck'), read_pending()")
    assert hits(database)["free"] == 1

    def read(count):
        return lambda: well.do("read_pending()") and hits(database).get("stuck") == count

    wait_for(read(1), "the stuck device's new report")
    assert time.monotonic() - start < LEASE
    wait_for(read(2), "the report that the frozen worker had leased", LEASE + 5)
    sick.process.send_signal(signal.SIGCONT)
    assert sick.hear() == "False"  # it goes on, having lost its transaction
    assert database.execute("SELECT failures FROM common_setaside").fetchall() == [(1,)]
    assert hits(database) == {"stuck": 2, "free": 1}
    counted = "SELECT DISTINCT sum(hits) FROM presence_tally GROUP BY span"
    assert database.execute(counted).fetchall() == [(3,)]


def test_a_worker_that_is_only_slow_keeps_its_transaction(workers, database):
    slow, _ = workers
    slow.do("after(tallies, 'add', lambda: time.sleep(5)), report('stuck')")
    assert slow.do("read_pending()") == "False"
    assert hits(database) == {"stuck": 1}
