"""Redis and PostgreSQL, frozen under a running service."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.backends import throwaway_servers
from tests.e2e.service import Service, wait_for
from tests.faults.peers import frozen, timed
from tests.faults.scenario import _children
from tests.faults.site import running
from tests.world import OUTSIDE, PARK, ZOO, around, problem

PROMPT = 1.9
"""Shorter than any timeout towards Redis, so a request that waited for it fails this."""
_SLEEP = "from django.db import connection as c; c.cursor().execute('SELECT pg_sleep(7)')"
_WAKE = "from areas.common.wakeups import wake; wake('unheard')"


@pytest.fixture(scope="module")
def servers():
    with throwaway_servers() as both:
        yield both


@pytest.fixture(scope="module")
def site(servers, tmp_path_factory):
    addresses = {"DATABASE_URL": servers[0].url, "REDIS_URL": servers[1].url}
    with running(Service(tmp_path_factory.mktemp("backends"), **addresses)) as site:
        yield site


def every_kind_of_request(site, name, position, seconds):
    """Returns the import, and how many reports were accepted."""
    answers = [
        timed(site.upload, f"Imported {name}", (position[0] + 0.01, position[1])),
        timed(site.add_area, name, position),
        timed(site.health),
        timed(site.manager.get, "/metrics"),
    ]
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        answers.append(timed(site.report))
        time.sleep(0.1)
    reports = len(answers) - 4
    assert [answer.status_code for answer, _ in answers] == [202, 201, 200, 200] + reports * [202]
    print("The slowest answer took", slowest := max(seconds for _, seconds in answers))
    assert slowest < PROMPT
    return answers[0][0], reports


def test_no_request_waits_for_a_frozen_redis_and_all_work_resumes(site, servers):
    hits, version = len(site.service.hits("city")), site.current()["version"]
    with frozen([servers[1].process.pid]):
        upload, reports = every_kind_of_request(site, "Park", PARK, seconds=7)
        assert timed(site.service.sbfweb, "shell", "-c", _WAKE)[1] < 20
    site.wait_for_hits(hits + reports)
    assert site.outcome_of(upload) == "done"  # which only the scheduler's sweep can have started
    site.wait_for_a_newer_filter(version)


def test_no_request_waits_for_a_stopped_redis(site, servers):
    hits = len(site.service.hits("city"))
    servers[1].process.kill()
    servers[1].process.wait()
    try:
        upload, reports = every_kind_of_request(site, "Field", OUTSIDE, seconds=2)
    finally:
        servers[1].start()
    site.wait_for_hits(hits + reports)
    assert site.outcome_of(upload) == "done"


def test_a_command_that_ends_at_once_still_wakes_a_worker(tmp_path):
    service = Service(tmp_path)
    service.import_areas("city", {"Zoo": around(ZOO)}, "--suite", "sealed-curve")
    assert list((service.data / "broker").glob("*.builds.msg"))


def test_a_slow_statement_is_not_taken_for_a_frozen_postgresql(site):
    assert timed(site.service.sbfweb, "shell", "-c", _SLEEP)[1] > 7


def test_a_frozen_postgresql_gives_503_before_a_device_gives_up_and_then_recovers(site, servers):
    hits, first = len(site.service.hits("city")), servers[0].process.pid
    asking = [site.report, lambda: site.device.get("/device/filter")]
    asking += [lambda: site.manager.get("/sets")]
    with frozen([first]), frozen(_children(first)), ThreadPoolExecutor(61) as pool:
        health = pool.submit(site.health)
        answers = list(pool.map(timed, 20 * asking))  # more than there are threads
        assert health.result().status_code == 503
    assert {problem(answer) for answer, _ in answers} == {(503, "unavailable")}
    print("The slowest 503 took", slowest := max(seconds for _, seconds in answers))
    assert slowest < 30
    wait_for(lambda: site.report().status_code == 202, "a report to be accepted")
    site.wait_for_hits(hits + 1)
    version = site.current()["version"]
    wait_for(lambda: site.add_area("Farm", (51.0005, 4.5005)).is_success, "an edit")
    site.wait_for_a_newer_filter(version)
