"""A broken set-up is one plain sentence, and harms nothing."""

import socket

import pytest

from tests.e2e.service import PATIENCE, Service, wait_for
from tests.faults import disk
from tests.faults.scenario import Scenario
from tests.world import PARK, ZOO, around


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("set-up"))
    with disk.small_disk(service.data):
        service.import_areas("city", {"Zoo": around(ZOO)}, "--suite", "sealed-curve")
        service.sbfweb("build", "city")
        yield service


def sentence(service, *arguments):
    result = service.run("sbfweb", *arguments)
    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def probe(service):
    return service.sbfweb("probe", "city", input=f"{ZOO[0]},{ZOO[1]}\n{PARK[0]},{PARK[1]}\n")


def test_a_port_in_use(built):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in sentence(built, "serve", "--port", taken.getsockname()[1])


def test_a_wrong_key_secret(built):
    wrong = Service(built.folder, SBFWEB_KEY_SECRET="not the secret that the keys are under")
    assert "restore SBFWEB_KEY_SECRET" in sentence(wrong, "serve", "--port", 0)


def test_a_missing_key_secret_is_not_replaced(built):
    file = built.data / "key-secret"
    moved = file.rename(built.data / "elsewhere")
    try:
        assert "key secret is missing" in sentence(built, "serve", "--port", 0)
        assert not file.exists()
    finally:
        moved.rename(file)


def test_an_unreachable_database(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgres://geo:hunter2@127.0.0.1:{closed.getsockname()[1]}/geo"
        said = sentence(Service(tmp_path, DATABASE_URL=url), "serve", "--port", 0)
    assert "database cannot be" in said and "DATABASE_URL" in said and "hunter2" not in said


def test_a_build_on_a_full_disk_leaves_the_old_filter_working(built):
    if not built.data.is_mount():
        pytest.skip("A tmpfs cannot be mounted here.")
    with disk.filled(built):
        assert "space" in sentence(built, "build", "city")
    assert built.status("city")["version"] == 1
    assert probe(built).split() == ["Zoo", "outside"]


def test_serve_gives_up_with_a_failure_when_a_child_keeps_dying(built):
    with built:
        run = Scenario(built, traffic=None)
        for deaths in range(1, 5):
            run.kill("scheduler")
            wait_for(lambda n=deaths: built.log.count("The scheduler stopped") == n, "a restart")
        run.kill("scheduler")
        assert built.process.wait(PATIENCE) == 1
        assert "The scheduler keeps stopping" in built.log
        wait_for(lambda: not built.processes(), "the other children to end")
