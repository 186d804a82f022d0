"""One run with real processes and HTTP. Each test then examines what it left."""

import base64
import json
import re
import struct
from types import SimpleNamespace

import httpx
import pytest

from protocol.client import Device
from tests.e2e.service import Service, wait_for
from tests.world import around

pytestmark = pytest.mark.slow
ZOO, NEW_ZOO = (50.8505, 4.3505), (50.9005, 4.4005)
INSIDE, OUTSIDE = (50.850617, 4.350731), (50.900617, 4.400731)
CELLS = [(50850, 4350), (50900, 4400)]
AREA = "Municipal zoo"


class Recorder(httpx.HTTPTransport):
    def __init__(self):
        super().__init__()
        self.exchanges = []

    def handle_request(self, request):
        response = super().handle_request(request)
        body = response.read()
        self.exchanges.append((request, response))
        return httpx.Response(response.status_code, headers=response.headers, content=body)


def wait_for_rows(service, rows, count):
    wait_for(lambda: service.query(f"SELECT count(*) FROM {rows}") == [(count,)], rows)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("main-job"), SBFWEB_LOG_LEVEL="debug")
    seen, wire = SimpleNamespace(service=service), Recorder()
    with service:
        service.import_areas("city", {AREA: around(ZOO)})
        seen.links = [service.sbfweb("add_device", "city", name) for name in ("van", "bike")]
        service.device("enrol", seen.links[0])
        for lat, lon in (INSIDE, OUTSIDE):
            service.device("report", "--lat", lat, "--lon", lon)
        wait_for_rows(service, "presence_answer", 2)
        seen.first_hits = service.hits("city")

        with Device.enrol(seen.links[1], service.folder / "bike", transport=wire) as bike:
            bike.report(*OUTSIDE)
            service.import_areas("city", {AREA: around(NEW_ZOO)})
            wait_for_rows(service, "filters_filter WHERE published_at IS NOT NULL", 2)
            bike.report(*INSIDE)
            bike.report(*OUTSIDE)
        wait_for_rows(service, "presence_answer", 5)
        seen.running = service.processes()
        seen.exit_status, seen.left = service.stop(), service.processes()
    seen.exchanges = wire.exchanges
    return seen


def flat(message):
    return str(message.headers.raw).encode() + message.content


def holds_a_place(data):
    """A position or a cell: as text, as doubles, or packed as the protocol packs cells."""
    spellings = [struct.pack(f"{order}d", x) for order in "<>" for x in (*INSIDE, *OUTSIDE)]
    for row, column in CELLS:
        spellings += [struct.pack(">ii", row, column), str(row << 32 | column).encode()]
    text = rb"(?<!:)50\.(85|90)06|\b4\.(35|40)07|\b(50850|50900)\W+(4350|4400)\b"
    return bool(re.search(text, data)) or any(spelling in data for spelling in spellings)


def test_an_import_is_built_unasked_and_only_the_report_from_inside_is_a_hit(run):
    assert run.first_hits == [("van", AREA)]
    assert run.service.query("SELECT cause, state FROM filters_build") == 2 * [
        ("edit", "published")
    ]


def test_a_device_follows_the_filter_of_an_edited_area(run):
    posted = [json.loads(r.content) for r, _ in run.exchanges if r.url.path.endswith("reports")]
    assert [report["filter"] for body in posted for report in body["reports"]] == [1, 2, 2]
    hits = run.service.query("SELECT area_id IS NOT NULL FROM presence_answer ORDER BY observed_at")
    assert [hit for (hit,) in hits] == [1, 0, 0, 0, 1]


def test_ctrl_c_leaves_no_process_behind(run):
    assert len(run.running) >= 5
    assert (run.exit_status, run.left) == (0, [])
    assert not re.search("Traceback|ERROR", run.service.log)


def test_the_search_for_places_finds_them():
    for leak in (json.dumps(INSIDE), "lat=50.900617", "(50850, 4350)"):
        assert holds_a_place(leak.encode())
    assert holds_a_place(struct.pack(">d", INSIDE[0]))


def test_no_request_holds_a_position_or_cell(run):
    for request, _ in run.exchanges:
        assert not holds_a_place(str(request.url).encode() + flat(request))
        if request.url.path.endswith("reports"):
            for report in json.loads(request.content)["reports"]:
                assert set(report) == {"id", "filter", "observed_at", "ciphertexts"}


def test_no_row_file_or_log_line_holds_a_position_or_cell(run):
    files = [path for path in run.service.data.rglob("*") if path.is_file()]
    assert run.service.data / "db.sqlite3" in files
    assert [path for path in files if holds_a_place(path.read_bytes())] == []
    assert not holds_a_place(run.service.log.encode())


def test_no_ciphertext_of_a_report_stays_on_disk(run):
    on_disk = b"".join(path.read_bytes() for path in run.service.data.glob("db.sqlite3*"))
    *_, last = (r for r, _ in run.exchanges if r.url.path.endswith("reports"))
    [ciphertext] = json.loads(last.content)["reports"][0]["ciphertexts"]
    assert base64.b64decode(ciphertext)[:32] not in on_disk


def test_no_response_to_a_device_holds_an_area(run):
    received = b"".join(flat(response) for _, response in run.exchanges)
    assert b"SBFW" in received
    assert not holds_a_place(received)
    assert not re.search(rb"Municipal|Polygon|(?<!:)50\.(85|90)0[19]|4\.(35|40)0[19]", received)


def test_no_log_line_holds_a_link_token_or_salt(run):
    tokens = [r.json()["token"] for _, r in run.exchanges if r.status_code == 201]
    secrets = [*tokens, *(link.partition("#")[2] for link in run.links)]
    for (salt,) in run.service.query("SELECT salt FROM filters_filter"):
        secrets += [salt.hex(), base64.b64encode(salt).decode(), repr(salt)]
    assert len(secrets) == 9
    assert "Published filter 2" in run.service.log
    assert [secret for secret in secrets if secret in run.service.log] == []
