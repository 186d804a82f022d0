"""A real `sbfweb serve` on a folder of its own, and the commands that talk to it."""

import ctypes
import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import psycopg

from tests.e2e import template

SCRIPTS = Path(sys.executable).parent
PATIENCE = 90
_PR_SET_PDEATHSIG = 1
_HITS = """
SELECT device.name, area.name FROM presence_answer AS hit
JOIN devices_device AS device ON device.id = hit.device_id
JOIN catalog_area AS area ON area.id = hit.area_id
JOIN catalog_areaset AS area_set ON area_set.id = hit.area_set_id
WHERE area_set.name = ? ORDER BY hit.observed_at, hit.id
"""


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return value


class Service:
    """Commands work at once; `start()` or `with` runs the server. Keywords are its environment."""

    scripts = SCRIPTS

    def __init__(self, folder, **environment):
        self.folder, self.process, self.url = Path(folder), None, None
        self.data, self._log = self.folder / "data", self.folder / "serve.log"
        self.environment = {
            **{name: os.environ[name] for name in ("PATH", "LANG", "TMPDIR") if name in os.environ},
            "OPENBLAS_NUM_THREADS": "1",  # or each command starts threads that it never uses
            "HOME": str(self.folder),
            "PYTHONPATH": str(Path(__file__).parents[2]),
            "SBFWEB_DATA_DIR": str(self.data),
            "SBFWEB_GEOCODER_URL": "",  # the default is a public service
            "SBF_DEVICE_DIR": str(self.folder / "device"),
            **environment,
        }

    def __enter__(self):
        return self if self.process else self.start()

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            for pid in self.processes():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            print(self.log)  # pytest shows it if the test failed

    def start(self, command="serve", port=0, *options):
        self._copy_the_template()
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [self.scripts / "sbfweb", command, "--port", str(port), *options],
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=stop_with_the_tests,
            )
        try:
            self.url = wait_for(self._announced_url, "the server to start")
        except BaseException:
            self.__exit__()
            raise
        return self

    def stop(self, number=signal.SIGINT):
        """Signals the first process only, and returns its exit status."""
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def processes(self):
        """The ids of the living processes that descend from the server."""
        found = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, _, _, session, *_ = path.read_text().rpartition(")")[2].split()
                if int(session) == self.process.pid and state != "Z":
                    found.append(int(path.parent.name))
        return found

    @property
    def log(self):
        return self._log.read_text()

    def run(self, script, *arguments, input=""):
        if script == "sbfweb" and arguments[0] not in ("restore", "--help", "--version"):
            self._copy_the_template()
        return subprocess.run(
            [self.scripts / script, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            input=input,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def sbfweb(self, *arguments, input=""):
        return _output(self.run("sbfweb", *arguments, input=input))

    def device(self, *arguments):
        return _output(self.run("sbf-device", *arguments))

    def import_areas(self, name, geometries, *options):
        """`geometries` maps each area's name to its GeoJSON geometry."""
        features = [
            {"type": "Feature", "id": area, "properties": {"name": area}, "geometry": geometry}
            for area, geometry in geometries.items()
        ]
        file = self.folder / "areas.geojson"
        file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return self.sbfweb("import_areas", name, file, *options)

    def query(self, sql, *values):
        if url := self.environment.get("DATABASE_URL"):
            with psycopg.connect(url) as database:
                return database.execute(sql.replace("?", "%s"), values).fetchall()
        with closing(sqlite3.connect(self.data / "db.sqlite3")) as database:
            return database.execute(sql, values).fetchall()

    def status(self, name):
        return json.loads(self.sbfweb("status", name, "--json"))

    def hits(self, name):
        return self.query(_HITS, name)

    def has_a_filter(self):
        return bool(self.query("SELECT 1 FROM filters_filter"))

    def _copy_the_template(self):
        named = self.environment.keys() & {"SBFWEB_DATA_DIR", "DATABASE_URL"}
        if named == {"SBFWEB_DATA_DIR"} and not (self.data / "db.sqlite3").exists():
            template.copy_to(self.data / "db.sqlite3")

    def _announced_url(self):
        assert self.process.poll() is None, self.log
        match = re.search(r"sbfweb is running at (\S+)\n", self.log)
        return match and match[1]


def _output(result):
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def stop_with_the_tests():
    """So that no server outlives a test run that is killed."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
