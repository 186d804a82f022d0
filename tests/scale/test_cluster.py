"""One run on seven hosts that start at once on an empty database. Each test examines it."""

import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from benchmarks.backends import throwaway
from protocol.client import Device
from tests.e2e.service import wait_for
from tests.scale.cluster import CELERY, KEY_SECRET, Cluster
from tests.world import OUTSIDE, PARK, ZOO, around

READERS, BUILDERS, BEATS = ("reader1", "reader2"), ("builder1", "builder2"), ("beat1", "beat2")
DEVICES, ROUNDS = 4, 10
SWEEP = "areas.filters.tasks.sweep"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with throwaway() as servers, Cluster(tmp_path_factory.mktemp("cluster"), servers) as cluster:
        admin = cluster.host("web", SBFWEB_PUBLIC_URL=start(cluster))
        admin.import_areas("city", {"Zoo": around(ZOO)})
        links = [admin.sbfweb("add_device", "city", f"van{n}") for n in range(DEVICES)]
        wait_for(lambda: builds(cluster, "state = 'published'"), "the first filter")
        seen = SimpleNamespace(cluster=cluster, admin=admin)
        report_during_a_big_build(seen, links)
        let_a_schedule_fall_due(cluster)
        yield seen


def start(cluster):
    url = cluster.start_web("web")
    for names, queue in ((READERS, "reports"), (BUILDERS, "builds")):
        for name in names:
            cluster.start_worker(name, queue, **KEY_SECRET)
    for name in BEATS:
        cluster.start(name, [*CELERY, "beat"])
    cluster.wait_until_ready(url, READERS + BUILDERS)
    return url


def report_during_a_big_build(seen, links):
    cluster = seen.cluster

    def drive(number):
        with Device.enrol(links[number], cluster.folder / f"van{number}") as device:
            for position in ROUNDS * [ZOO, OUTSIDE]:
                device.report(*position)

    # 400 by 400 cells: minutes of work, so it is still running when the reports are all read.
    seen.admin.import_areas("country", {"All": around(PARK, reach=0.2)})
    [(big,)] = wait_for(lambda: builds(cluster, "chunks > 20 AND chunks_done > 0"), "a big build")
    with ThreadPoolExecutor(DEVICES) as pool:
        list(pool.map(drive, range(DEVICES)))
    wait_for(lambda: not cluster.query("SELECT 1 FROM presence_pendingreport"), "the reading")
    seen.running_when_read = builds(cluster, "state = 'running'") == [(big,)]

    # 60 by 60 cells take the place of that build, and run to the end.
    seen.admin.import_areas("country", {"All": around(PARK, reach=0.03)})
    later = f"id > {big} AND state = 'published'"
    [(seen.shared_build,)] = wait_for(lambda: builds(cluster, later), "the smaller build")


def let_a_schedule_fall_due(cluster):
    def sweeps():
        return [cluster.noted(name, "sent").count(SWEEP) for name in BEATS]

    cluster.query("UPDATE filters_build SET finished_at = finished_at - interval '2 days'")
    before = sweeps()
    wait_for(lambda: all(b >= a + 2 for a, b in zip(before, sweeps(), strict=True)), "sweeps")
    wait_for(lambda: len(builds(cluster, "cause = 'schedule'")) >= 2, "the scheduled builds")


def builds(cluster, condition):
    return cluster.query(f"SELECT id FROM filters_build WHERE {condition}")


def test_two_workers_share_a_build_and_do_each_chunk_once(run):
    mark = f"{run.shared_build} "
    first, second = (
        [line for line in run.cluster.noted(name, "chunks") if line.startswith(mark)]
        for name in BUILDERS
    )
    assert first and second and not set(first) & set(second)
    assert builds(run.cluster, f"id = {run.shared_build} AND chunks = {len(first + second)}")


def test_the_shared_build_gives_right_answers(run):
    worker = run.cluster.host(BUILDERS[0], **KEY_SECRET)
    lines = "".join(f"{lat},{lon}\n" for lat, lon in (PARK, ZOO, OUTSIDE))
    assert worker.sbfweb("probe", "country", input=lines).split() == ["All", "All", "outside"]


def test_each_report_is_decrypted_once(run):
    first, second = (run.cluster.noted(name, "decrypted") for name in READERS)
    assert first and second
    assert len(first + second) == len(set(first + second)) == DEVICES * ROUNDS * 2
    assert sorted(run.admin.hits("city")) == [
        (f"van{number}", "Zoo") for number in range(DEVICES) for _ in range(ROUNDS)
    ]


def test_a_big_build_does_not_hold_up_reports(run):
    assert run.running_when_read


def test_each_schedule_fires_once_under_two_schedulers(run):
    fired = "SELECT count(*) FROM filters_build WHERE cause = 'schedule' GROUP BY area_set_id"
    assert run.cluster.query(fired) == [(1,), (1,)]


def test_no_host_generates_a_key_secret_or_keeps_filters_to_itself(run):
    assert not list(run.cluster.folder.glob("*/data/key-secret"))
    assert not list(run.cluster.folder.glob("*/data/files"))


def test_hosts_that_start_together_migrate_once_and_log_no_error(run):
    twice = "SELECT 1 FROM django_migrations GROUP BY app, name HAVING count(*) > 1"
    assert not run.cluster.query(twice)
    assert not re.search("Traceback|ERROR", run.cluster.logs())
