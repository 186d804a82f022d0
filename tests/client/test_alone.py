"""The SDK needs only what `sbfweb-device` requires. tests/install/ tries the real installation."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from protocol.core.suites import SUITES
from protocol.core.wire import Report
from protocol.extras import MissingExtra, needs_extra
from tests.client.fake import DEPOT, INSIDE, OUTSIDE, built

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
ABSENT = ("django", "gmpy2", "numpy", "phe", "pygeohash", "pyproj", "shapely")

REPORT = """
import datetime
from protocol.core.answering import EncryptedFilter

encrypted = EncryptedFilter.parse(sys.stdin.buffer.read())
for place in {places}:
    print(encrypted.report({salt}, *place, datetime.datetime.now(datetime.UTC)).to_bytes().decode())
"""


def alone(code, given=b"", absent=ABSENT):
    hiding = f"import sys; sys.modules.update(dict.fromkeys({absent}))\n"
    done = subprocess.run(
        [sys.executable, "-c", hiding + code], input=given, capture_output=True, cwd=ROOT
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def test_the_command_loads_no_server_library_and_no_http_until_it_needs_it():
    loaded = set(alone("import protocol.client.cli; print(*sys.modules)", absent=())[1].split())
    assert "protocol.client.device" in loaded
    assert loaded & {*ABSENT, "httpx", "protocol.coverage"} == {"gmpy2"}


@pytest.mark.parametrize("suite", SUITES)
def test_every_suite_reports_without_gmpy2_numpy_or_phe(suite):
    made = built(1, SUITES[suite])
    code = REPORT.format(places=[INSIDE, OUTSIDE], salt=made.salt)
    status, printed, errors = alone(code, made.data)
    assert status == 0, errors
    readings = [made.reader.read(Report.parse(line.encode())) for line in printed.split()]
    assert readings == [DEPOT, None]


@pytest.mark.parametrize("package", ["client.sensor", "geocookie", "sketches"])
def test_a_package_without_its_extra_names_it(package):
    extra = package.rpartition(".")[2]
    assert extra in project(ROOT / "protocol")["optional-dependencies"]
    assert alone(f"import protocol.{package}")[2].endswith(f"install 'sbfweb-device[{extra}]'\n")


def test_the_sensor_command_without_its_extra_says_one_line():
    module, function = project(ROOT / "protocol")["scripts"]["sbf-sensor"].split(":")
    status, _, errors = alone(f"import {module}; {module}.{function}()")
    [line] = errors.splitlines()
    assert status == 1 and "numpy" in line and "sbfweb-device[sensor]" in line


def test_a_broken_package_is_not_blamed_on_an_extra():
    with pytest.raises(ModuleNotFoundError) as raised, needs_extra("sensor"):
        __import__("protocol.gone")
    assert not isinstance(raised.value, MissingExtra)


def test_the_server_requires_all_that_the_device_and_its_extras_do():
    server, device = project(ROOT), project(ROOT / "protocol")
    wanted = set(device["dependencies"]).union(*device["optional-dependencies"].values())
    assert wanted <= set(server["dependencies"])
    assert device["scripts"].keys() <= server["scripts"].keys()
