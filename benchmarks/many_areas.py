"""The map and the editor of 10,000 circles, beside release 0.2.0.

Each release answers in a new process, through all of Django's middleware, and is asked only once.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, at_most, cpu_seconds
from benchmarks.service import stopped

_RELEASE = "859a3df"
_ROOT = Path(__file__).parent.parent
_CIRCLES = 10_000
_SETS = {
    "tiled-curve": {"cell_size": 0.0002, "overlaps": "all"},  # as the dashboard makes it
    "sealed-paillier": {},  # as the API makes it; the other suites count their cells alike
}


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        old, archive = Path(folder, "old"), Path(folder, "old.tar")
        subprocess.run(["git", "archive", "-o", archive, _RELEASE], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, old)
        shutil.copy(__file__, old / "benchmarks")
        for suite in _SETS:
            now, then = _measured(_ROOT, suite), _measured(old, suite)
            for what, seconds in now.items():
                figure = f"{what} {_CIRCLES:,} circles, `{suite}`"
                yield Row(figure, seconds, "s", f"0.2.0: {then[what]:.3g} s", at_most(2))


def _measured(root: Path, suite: str) -> Any:
    with stopped(DJANGO_SETTINGS_MODULE="sbfweb.settings") as service:
        command = [sys.executable, "-m", "benchmarks.many_areas", suite]
        return json.loads(subprocess.check_output(command, env=service.environment, cwd=root))


def fill(suite: str) -> Any:
    """Circles of 100 m, at random over 140 km by 110 km. Some overlap."""
    from areas.catalog.models import Area, AreaSet

    area_set, rng = (
        AreaSet.objects.create(name=suite, suite=suite, **_SETS[suite]),
        random.Random(1),
    )
    centres = ([rng.uniform(3.5, 5.5), rng.uniform(50.3, 51.3)] for _ in range(_CIRCLES))
    points = ({"type": "Point", "coordinates": centre} for centre in centres)
    Area.objects.bulk_create(
        Area(area_set=area_set, name=f"Site {n}", geometry=point, radius=100)
        for n, point in enumerate(points)
    )
    return area_set


def _main(suite: str) -> None:
    import django

    django.setup()
    from django.core.management import call_command
    from django.test import Client

    from areas.accounts.models import User

    call_command("migrate", verbosity=0)
    area_set = fill(suite)
    client = Client(headers={"host": "localhost", "accept-encoding": "gzip"})
    client.force_login(User.objects.create_user("bench", "bench", "editor"))
    client.get("/")  # loads the code, as a server does before its first request

    def check(response: Any) -> None:
        if response.status_code != 200:
            raise RuntimeError(f"{response.request['PATH_INFO']} answered {response.status_code}.")

    def load(*paths: str) -> None:
        for path in paths:
            check(client.get(f"/sets/{area_set.pk}/{path}"))

    def save() -> None:
        area = area_set.areas.first()
        change = {"type": "Feature", "properties": {"radius": 150, "version": area.version}}
        path = f"/api/v1/sets/{area_set.pk}/areas/{area.pk}"
        check(client.patch(path, change, content_type="application/json"))

    work = {
        "The map of": lambda: load("", "live.json", "shapes.json"),
        "The editor of": lambda: load("areas", "areas/shapes.json", "areas/cells.json"),
        "Saving one of": save,
    }
    print(json.dumps({what: cpu_seconds(each) for what, each in work.items()}))


if __name__ == "__main__":
    _main(sys.argv[1])
