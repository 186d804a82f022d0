"""After a restore, no filter version and no id means two things."""

import json
import os
import subprocess
import sys

import pytest
from django.db import connection

from areas.presence.decryption import read_pending
from areas.presence.models import Event
from tests.world import OUTSIDE, ZOO, add_area, outcomes, problem, publish, report, run

GO_ON = """
import json, sys
from sbfweb.cli import main
main()
from areas.catalog.models import AreaSet
from areas.presence.decryption import read_pending
from tests.world import *
area_set, van = AreaSet.objects.get(), DeviceClient(HTTP_HOST="localhost")
token, lost = json.load(sys.stdin)
van.credentials(HTTP_AUTHORIZATION=f"Bearer {token}")
add_area(area_set, "Mill", OUTSIDE)
stored = publish(area_set)
refusal = van.send(lost).json()["error"]["message"]
van.send(report(stored, ZOO))
read_pending()
print(json.dumps([stored.version, area_set.events.get().pk, refusal, outcomes()]))
"""


@pytest.mark.skipif(connection.vendor != "sqlite", reason="for the embedded mode")
@pytest.mark.django_db(transaction=True)
def test_restoring_one_backup_twice_repeats_no_version_and_no_id(built, van, tmp_path, request):
    run("backup", tmp_path / "backup.zip")
    add_area(built.area_set, "Farm", OUTSIDE)
    queued = report(publish(built.area_set), ZOO)
    van.send(queued)
    read_pending()
    versions, ids = [queued["filter"]], [Event.objects.get().pk]
    for folder in ("first", "second"):
        done = subprocess.run(
            [sys.executable, "-c", GO_ON, "restore", tmp_path / "backup.zip"],
            env=os.environ
            | {
                "SBFWEB_DATA_DIR": str(tmp_path / folder),
                "DJANGO_SETTINGS_MODULE": "sbfweb.settings",
            },
            cwd=request.config.rootpath,
            input=json.dumps([van.token, queued]),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        version, event_id, refusal, read = json.loads(done.stdout.splitlines()[-1])
        assert refusal.startswith("Filter 2 was lost when the server was restored from a backup")
        assert read == ["Zoo"]
        versions.append(version)
        ids.append(event_id)
    assert versions == sorted(set(versions)) and ids == sorted(set(ids))


def test_database_put_back_by_other_means_goes_on_past_its_lost_numbers(built, van):
    run("mark_restored")
    farm = add_area(built.area_set, "Farm", OUTSIDE)
    newer = publish(built.area_set)
    assert problem(van.send({**report(built, ZOO), "filter": 2})) == (400, "filter_unknown")
    van.send(report(built, ZOO), report(newer, OUTSIDE))
    read_pending()
    assert outcomes() == ["Zoo", "Farm"]
    assert newer.version > 10**8 and 2**32 < farm.pk < 2**53  # JavaScript still counts them exactly
