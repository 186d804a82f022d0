"""A service whose files are in S3, which moto plays on loopback."""

import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from xml.etree import ElementTree

import httpx
import pytest

from tests.e2e.service import Service, stop_with_the_tests, wait_for
from tests.faults.peers import Gate, free_port, timed
from tests.faults.site import running
from tests.world import OUTSIDE, PARK, ZOO, problem

# With these, boto3 has no reason to ask any other host for credentials.
_AWS = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
_READ_A_LARGE_FILE = """
import hashlib, random, tracemalloc
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage as storage
data = random.randbytes(30_000_000)
name, digest = storage.save("large", ContentFile(data)), hashlib.sha256()
tracemalloc.start()
with storage.open(name) as file:
    file.seek(1_000_000)
    while block := file.read(65_536):
        digest.update(block)
print(tracemalloc.get_traced_memory()[1], digest.digest() == hashlib.sha256(data[10**6:]).digest())
storage.delete(name)
"""
_TIDY = """
from datetime import timedelta
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from areas.common import storage
from areas.filters import cleanup
for name in ("filters/orphan", "builds/999/orphan"):
    default_storage.save(name, ContentFile(b"left"))
storage._ORPHAN_AGE = timedelta(seconds=-5)
cleanup.remove_orphans()
"""


@pytest.fixture(scope="module")
def bucket(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("moto")
    url = f"http://127.0.0.1:{port}/geo"

    def is_made():
        with suppress(httpx.TransportError):
            return httpx.put(url, trust_env=False).is_success

    with subprocess.Popen(
        [sys.executable, "-m", "moto.server", "--host=127.0.0.1", f"--port={port}"],
        env={"HOME": str(folder), **_AWS},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=stop_with_the_tests,
    ) as moto:
        try:
            wait_for(is_made, "moto")
            yield url
        finally:
            moto.kill()


@pytest.fixture(scope="module")
def gate(bucket):
    with Gate(bucket) as gate:
        yield gate


@pytest.fixture(scope="module")
def site(gate, tmp_path_factory):
    options = {"bucket_name": "geo", "endpoint_url": gate.url, "addressing_style": "path"}
    service = Service(
        tmp_path_factory.mktemp("s3"),
        SBFWEB_STORAGE="storages.backends.s3.S3Storage",
        SBFWEB_STORAGE_OPTIONS=json.dumps(options),
        **_AWS,
    )
    with running(service) as site:
        yield site


def keys_in(bucket):
    listing = ElementTree.fromstring(httpx.get(bucket, trust_env=False).content)
    return {key.text for key in listing.iterfind(".//{*}Key")}


def test_a_filter_is_built_served_and_probed(site):
    assert hashlib.sha256(site.filter).hexdigest() == site.told["sha256"]
    part = site.device.get(site.route, headers={"Range": "bytes=100-199"})
    assert (part.status_code, part.content) == (206, site.filter[100:200])
    positions = "".join(f"{lat},{lon}\n" for lat, lon in (ZOO, OUTSIDE))
    assert site.service.sbfweb("probe", "city", input=positions).split() == ["Zoo", "outside"]
    assert not list(site.service.data.glob("files/*"))


def test_a_large_file_is_read_in_little_memory(site):
    peak, is_right = site.service.sbfweb("shell", "-c", _READ_A_LARGE_FILE).split()[-2:]
    print("Peak bytes:", peak)
    assert is_right == "True" and int(peak) < 3_000_000


def test_cleaning_leaves_only_the_files_that_rows_name(site, bucket):
    site.service.sbfweb("shell", "-c", _TIDY)
    named = {name for (name,) in site.service.query("SELECT file FROM filters_filter")}
    assert named and {key for key in keys_in(bucket) if not key.startswith("uploads/")} == named


def test_an_upload_is_imported(site):
    assert site.outcome_of(site.upload("Park", PARK)) == "done"
    site.wait_for_a_newer_filter(site.told["version"])


@pytest.mark.parametrize(
    "fault", [{"manner": "silent"}, {"port": free_port()}], ids=["hangs", "down"]
)
def test_an_s3_that_hangs_or_is_down_gives_503_and_stops_no_report(site, gate, monkeypatch, fault):
    asking = [lambda: site.device.get(site.route), lambda: site.upload("Field", OUTSIDE)]
    with monkeypatch.context() as patch, ThreadPoolExecutor(40) as pool:
        patch.setattr(gate, *next(iter(fault.items())))
        waiting = pool.map(timed, 20 * asking)
        assert site.report().status_code == 202
        answers = list(waiting)
    assert {problem(answer) for answer, _ in answers} == {(503, "unavailable")}
    print("The slowest 503 took", slowest := max(seconds for _, seconds in answers))
    assert slowest < 30
    wait_for(lambda: site.device.get(site.route).content == site.filter, "a download")
