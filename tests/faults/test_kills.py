"""One run in each mode, through every fault, under steady reports. Each test examines both."""

from collections import Counter
from contextlib import contextmanager

import pytest

from benchmarks.backends import throwaway_servers
from tests.e2e.service import Service
from tests.faults.disk import small_disk
from tests.faults.scenario import Scenario
from tests.faults.traffic import VISIT, Traffic
from tests.world import ZOO


@contextmanager
def after_killing_each_process(folder, **environment):
    service = Service(folder, SBFWEB_WEBHOOK_ALLOW_PRIVATE="127.0.0.1", **environment)
    with service, Traffic(service, devices=2) as traffic:
        run = Scenario(service, traffic)
        run.begin()
        run.kill_a_worker_in_a_build()
        run.kill_a_worker_in_a_batch()
        run.kill_the_web_server_in_a_request()
        run.kill_beat()
        yield run


class Promises:
    """Each mode is a class of its own, so that the two can run side by side."""

    def test_every_accepted_report_is_read_exactly_once(self, run):
        accepted = run.traffic.accepted()
        assert len(accepted) == run.visits * len(VISIT)
        assert sorted(run.column("SELECT report_id FROM presence_answer")) == sorted(accepted)
        assert set(run.interrupted_reports) <= accepted

    def test_every_hit_is_counted_exactly_once(self, run):
        hits = run.visits * VISIT.count(ZOO)
        assert Counter(area for _, area in run.service.hits("city")) == {"Zoo": hits}
        longest = "SELECT sum(hits) FROM presence_tally GROUP BY span ORDER BY span DESC LIMIT 1"
        assert run.column(longest) == [hits]

    def test_every_event_is_delivered_at_least_once(self, run):
        events = run.rows("SELECT id, type FROM presence_event")
        assert Counter(kind for _, kind in events) == {"enter": run.visits, "exit": run.visits}
        assert set(events) <= run.traffic.delivered()

    def test_no_device_gets_half_a_filter(self, run):
        versions, whole = zip(*run.traffic.downloads, strict=True)
        assert all(whole) and len(set(versions)) >= 2
        assert list(versions) == sorted(versions)

    def test_the_interrupted_build_is_finished_by_another_worker(self, run):
        state = f"SELECT state FROM filters_build WHERE id = {run.interrupted_build}"
        assert run.column(state) == ["published"]

    def test_serve_names_each_child_that_it_restarted(self, run):
        for name in ("worker for reports", "web server", "scheduler"):
            assert f"The {name} stopped (-9); restarting it." in run.service.log

    def test_devices_are_told_to_wait_and_never_get_a_server_error(self, run):
        assert run.traffic.answered(503) and not run.traffic.answered(500)


class TestEmbedded(Promises):
    @pytest.fixture(scope="class")
    @staticmethod
    def run(tmp_path_factory):
        folder = tmp_path_factory.mktemp("faults")
        with small_disk(folder / "data"), after_killing_each_process(folder) as run:
            run.fill_the_disk()
            run.end()
            assert run.column("PRAGMA integrity_check") == ["ok"]
            yield run


class TestScaledOut(Promises):
    @pytest.fixture(scope="class")
    @staticmethod
    def run(tmp_path_factory):
        with throwaway_servers() as (database, broker):
            addresses = {"DATABASE_URL": database.url, "REDIS_URL": broker.url}
            with after_killing_each_process(tmp_path_factory.mktemp("faults"), **addresses) as run:
                run.kill_redis_with_its_queue(broker)
                run.kill_postgresql_in_a_transaction(database)
                run.end()
                yield run
