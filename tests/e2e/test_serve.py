import os
import signal
import socket
from pathlib import Path

import httpx
import pytest

from tests.e2e.service import Service, wait_for
from tests.faults.scenario import _children
from tests.world import ZOO, around


def leads_gunicorn(pid):
    return os.getpgid(pid) == pid and b"gunicorn" in Path(f"/proc/{pid}/cmdline").read_bytes()


@pytest.mark.slow
def test_a_server_finds_earlier_work_restarts_the_dead_and_leaves_none_if_killed(tmp_path):
    service = Service(tmp_path)
    service.import_areas("city", {"Zoo": around(ZOO)})
    with service:
        wait_for(service.has_a_filter, "the queued build")
        assert service.status("city")["version"]
        before = set(service.processes())
        [web] = [pid for pid in before if leads_gunicorn(pid)]
        os.killpg(web, signal.SIGKILL)
        wait_for(lambda: "The web server stopped" in service.log, "a restart")
        assert httpx.get(f"{service.url}/healthz", timeout=60, trust_env=False).is_success
        [parent] = [pid for pid in _children(service.process.pid) if not leads_gunicorn(pid)]
        os.kill(parent, signal.SIGKILL)
        service.import_areas("town", {"Zoo": around(ZOO)}, "--suite=sealed-curve")
        published = "SELECT 1 FROM filters_filter WHERE area_set_id = 2"
        wait_for(lambda: service.query(published), "new workers to build")
        wait_for(
            lambda: before & set(service.processes()) == {service.process.pid}, "the old to end"
        )
        service.stop(signal.SIGKILL)
        wait_for(lambda: not service.processes(), "the processes to end", seconds=30)


def test_a_port_in_use_is_one_plain_sentence(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = Service(tmp_path).run("sbfweb", "serve", "--port", taken.getsockname()[1])
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert "already in use; choose another with --port" in line
