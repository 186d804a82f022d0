"""`sbfweb build` as a real process, with its helpers."""

import os
import re
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.e2e.service import SCRIPTS, Service, wait_for
from tests.world import OUTSIDE, around

pytestmark = pytest.mark.slow

SET_UP = f"""
from areas.catalog.models import AreaSet
area_set = AreaSet.objects.create(name="big", suite="sealed-curve")
area_set.areas.create(name="Field", geometry={around(OUTSIDE, reach=0.0904)})
"""


def test_build_carries_on_after_ctrl_c(tmp_path):
    def rows(query):
        with closing(sqlite3.connect(service.data / "db.sqlite3")) as database:
            return database.execute(query).fetchall()

    service = Service(tmp_path)
    service.sbfweb("migrate")
    service.sbfweb("shell", "-c", SET_UP)
    with subprocess.Popen(
        [SCRIPTS / "sbfweb", "build", "big"],
        env=service.environment,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        wait_for(lambda: rows("SELECT 1 FROM filters_build WHERE chunks_done"), "a chunk")
        os.killpg(first.pid, signal.SIGINT)
        said = first.communicate()[1]
    assert first.returncode == 130
    assert re.search(r"Encrypting.*\d+/\d+", said)
    assert "again to carry on" in said and "Traceback" not in said
    assert service.sbfweb("build", "big").startswith("Published filter 1: 32,761 cells")
    assert rows("SELECT state FROM filters_build") == [("published",)]
    assert not list(service.data.rglob("builds/*"))
    assert service.sbfweb("probe", "big", input="50.9,4.4\n52,4\n").split() == ["Field", "outside"]
