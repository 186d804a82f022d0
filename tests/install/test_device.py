"""`sbfweb-device` alone in a new environment, against a real server in another."""

import re

import pytest

from protocol.core.suites import SUITES
from tests.e2e.service import Service, wait_for
from tests.install.environments import committed, files_in, installed, pip_install, run

DEPOT = {"type": "Point", "coordinates": [4.35, 50.85]}
TRACK = "time,lat,lon\n4 May 2020 12:00,48.85,2.29\n"


@pytest.fixture(scope="module")
def device(device_wheel, tmp_path_factory):
    return installed(tmp_path_factory.mktemp("device"), "--compile", device_wheel)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("server")) as service:
        yield service


def python(service, code):
    done = service.run("python", "-c", code)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_wheel_holds_the_package_without_the_review_and_nothing_else(clone, device_wheel):
    assert device_wheel.name.endswith("-py3-none-any.whl")
    assert files_in(device_wheel) == committed(clone, "protocol", ":!protocol/review")


def test_it_takes_at_most_25_mb_and_holds_nothing_of_the_server_or_under_the_gpl(device):
    [site] = device.scripts.parent.glob("lib/*/site-packages")
    files = {}
    for info in site.glob("*.dist-info"):
        name = info.name.partition("-")[0].lower()
        if name not in ("pip", "setuptools"):  # the empty environment has these
            records = (info / "RECORD").read_text().splitlines()
            files[name] = [site / record.rsplit(",", 2)[0] for record in records]
            metadata = (info / "METADATA").read_text()
            assert not re.search(r"^(License|Classifier).*(GPL|General Public)", metadata, re.M)
    assert "sbfweb_device" in files
    assert not files.keys() & {"sbfweb", "django", "numpy", "phe", "gmpy2"}
    assert sum(512 * file.stat().st_blocks for own in files.values() for file in own) <= 25e6


@pytest.mark.parametrize("suite", SUITES)
def test_it_reports_on_every_suite(device, server, suite):
    server.import_areas(suite, {"Depot": DEPOT}, "--radius=100", f"--suite={suite}")
    link = server.sbfweb("add_device", suite, "Van")
    device.device("enrol", "--force", link)
    (device.folder / "track.csv").write_text(TRACK)
    assert device.device("replay", "track.csv", "--time-zone=Europe/Paris") == "Sent 1 report."
    assert device.device("report", "--lat=50.85", "--lon=4.35") == "Sent 1 report."
    assert wait_for(lambda: server.hits(suite), "the hit") == [("Van", "Depot")]


def test_from_git_each_missing_extra_names_a_command_that_adds_it(clone, tmp_path):
    service = installed(tmp_path, f"git+{clone.as_uri()}#subdirectory=protocol")
    assert "enrol" in service.device("--help")
    commands = [("sbf-sensor", "--help"), ("python", "-c", "import protocol.geocookie")]
    for command in commands:
        refused = service.run(*command)
        assert refused.returncode == 1
        pip_install(tmp_path, re.search(r"pip install '(.*)'$", refused.stderr)[1])
        assert service.run(*command).returncode == 0
    assert python(service, "from protocol import geocookie as g; print(g.geohash(0, 0, 1))") == "s"


def test_the_server_installs_over_it_and_survives_its_removal_when_put_back(clone, wheel, tmp_path):
    service = installed(tmp_path, clone / "protocol")
    pip_install(tmp_path, wheel)
    assert service.sbfweb("--version") == service.device("--version")
    run(service.scripts / "pip", "uninstall", "--yes", "sbfweb-device")
    pip_install(tmp_path, "--force-reinstall", "--no-deps", wheel)
    assert "no issues" in service.sbfweb("check")
    assert "enrol" in service.device("--help")
