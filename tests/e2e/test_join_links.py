"""Join links on a real server: a rush for the last places, and today's and released clients."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

from tests.e2e.service import PATIENCE, Service, stop_with_the_tests, wait_for
from tests.world import ZOO, around

pytestmark = pytest.mark.slow
_RELEASE = "dde394b"
_PYTHON = f"""
import os, sys, protocol
from protocol.client import Device
assert protocol.__file__.startswith(os.getcwd())
Device.enrol(sys.argv[1], "device").run(lambda: {ZOO}, on_result=print)
"""
_JAVASCRIPT = f"""
import {{ Device, MemoryStorage }} from "./frontend/client/index.js";
const device = await Device.enrol(process.argv[2], new MemoryStorage());
const onResult = (result) => console.log(JSON.stringify(result));
await device.run(() => {list(ZOO)}, {{ onResult }});
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("joining")) as service:
        service.import_areas("fair", {"Hall": around(ZOO)}, "--suite", "sealed-curve")
        yield service


@pytest.fixture(scope="module")
def api(server):
    headers = {"Authorization": f"Bearer {server.sbfweb('add_api_key', 'tests')}"}
    with httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=PATIENCE) as client:
        client.patch("sets/1", json={"report_interval": 1}).raise_for_status()
        yield client


def new_link(api, **fields):
    return api.post("sets/1/join-links", json={"name": "Door", **fields}).json()["link"]


def approve_all(api):
    waiting = api.get("sets/1/join-requests").json()["results"]
    return [api.post(f"sets/1/join-requests/{r['id']}/approve").json()["name"] for r in waiting]


def test_a_rush_fills_the_cap_exactly(api):
    body = {"code": new_link(api, cap=25, group="Rush").partition("#")[2], "name": "Ann"}
    with ThreadPoolExecutor(20) as pool:
        statuses = list(pool.map(lambda _: api.post("enrol", json=body).status_code, range(60)))
    assert sorted(statuses) == [201] * 25 + [400] * 35
    assert len(api.get("sets/1/devices?group=Rush").json()["results"]) == 25


def test_the_command_joins_under_its_name_and_says_that_it_waits(server, api):
    link = new_link(api, needs_approval=True)
    assert "Asked to join as Zoë in fair" in server.device("enrol", link, "--name", "Zoë")
    assert "has yet to approve" in server.device("status")
    assert approve_all(api) == ["Zoë"]
    place = ("--lat", ZOO[0], "--lon", ZOO[1])
    assert "Sent 1 report" in server.device("report", *place)
    assert "has yet to approve" not in server.device("status")


@pytest.mark.parametrize(
    ("program", "file", "text"),
    [(sys.executable, "join.py", _PYTHON), ("node", "join.mjs", _JAVASCRIPT)],
    ids=["python", "javascript"],
)
def test_a_client_of_the_first_release_waits_and_then_reports_by_itself(
    server, api, tmp_path, program, file, text
):
    archive, log = tmp_path / "release.tar", tmp_path / "log"
    take = ["git", "archive", "-o", archive, _RELEASE, "protocol", "frontend/client"]
    if not shutil.which(program) or subprocess.run(take, cwd=Path(__file__).parents[2]).returncode:
        pytest.skip(f"This needs {program}, and the history of release 0.1.0.")
    shutil.unpack_archive(archive, tmp_path)
    (tmp_path / file).write_text(text)
    command = [program, file, new_link(api, needs_approval=True)]
    environment = server.environment | {"PYTHONPATH": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    with log.open("w") as output:
        client = subprocess.Popen(
            command, cwd=tmp_path, env=environment, stdout=output, preexec_fn=stop_with_the_tests
        )
    try:
        wait_for(lambda: "awaits the provider's approval" in log.read_text(), "its message", 30)
        [name] = approve_all(api)
        wait_for(lambda: (name, "Hall") in server.hits("fair"), "its hit")
    finally:
        client.kill()
        client.wait()
