"""The live map's poll and the report pages, with a million hits in 30 days on SQLite.

They are timed in a process of their own, through all of Django's middleware.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.harness import Row, at_most

_AREAS, _DEVICES, _VISITS, _HITS_A_VISIT = 1000, 10_000, 100_000, 10
_SERVER_SETTINGS = ("SBFWEB_", "DATABASE_URL", "REDIS_URL")
_APART = 30 * 86_400 / _VISITS
_TIME = "datetime({}, 'unixepoch') || '.250000'"
_ENTERED, _EXITED = _TIME.format("t"), _TIME.format("t + 600")
_LOAD = f"""
    CREATE TEMP TABLE v AS
    WITH RECURSIVE c(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM c WHERE n + 1 < {_VISITS})
    SELECT n, n * 7919 % {_DEVICES} + 1 AS device, n * 104729 % 1000003 % {_AREAS} + 1 AS area,
        CAST(strftime('%s', 'now') - 600 - ({_VISITS} - n) * {_APART} AS INTEGER) AS t,
        n >= {_VISITS - _DEVICES // 2} AS open FROM c;
    INSERT INTO presence_visit (area_set_id, device_id, area_id, entered_at, confirmed_at,
        last_seen_at, exited_at, "end", seconds, received_at)
    SELECT 1, device, area, {_ENTERED}, {_ENTERED}, {_EXITED}, iif(open, NULL, {_EXITED}),
        iif(open, '', 'left'), 600, {_EXITED} FROM v;
    INSERT INTO presence_event (area_set_id, device_id, area_id, type, time, entered_at, reason,
        created_at)
    SELECT 1, device, area, column1, {_TIME.format("t + column2")}, {_ENTERED},
        iif(column1 = 'exit', 'left', ''), {_EXITED}
    FROM v CROSS JOIN (VALUES ('enter', 0), ('dwell', 300), ('exit', 600));
    INSERT INTO presence_event (area_set_id, device_id, type, time, reason, created_at)
    SELECT 1, device, 'silent', {_EXITED}, '', {_EXITED} FROM v WHERE n % 10 = 0;
    CREATE TEMP TABLE h AS SELECT v.device, v.area, v.n || '-' || k.n AS id, v.t + 60 * k.n AS t
    FROM v CROSS JOIN (SELECT n FROM v LIMIT {_HITS_A_VISIT}) k;
    INSERT INTO presence_answer (area_set_id, device_id, area_id, report_id, observed_at,
        received_at)
    SELECT 1, device, area, id, {_ENTERED}, {_ENTERED} FROM h;
    INSERT INTO presence_tally (area_set_id, span, start, area_id, hits)
    SELECT 1, column1, t / column1 * column1, area, count(*)
    FROM h CROSS JOIN (VALUES (60, 7200), (3600, 172800), (21600, 2678400))
    WHERE t > strftime('%s', 'now') - column2 GROUP BY 2, 3, 4;
    -- The worst case: every area has a tally in every stretch.
    INSERT OR IGNORE INTO presence_tally (area_set_id, span, start, area_id, hits)
    SELECT 1, span, start, id, 1
    FROM (SELECT DISTINCT span, start FROM presence_tally), catalog_area
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        kept = {k: v for k, v in os.environ.items() if not k.startswith(_SERVER_SETTINGS)}
        settings = {"SBFWEB_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "sbfweb.settings"}
        command, root = [sys.executable, "-m", "benchmarks.history"], Path(__file__).parent.parent
        output = subprocess.check_output(command, env=kept | settings, cwd=root)
    for figure, (empty, full) in json.loads(output).items():
        baseline = f"with no history: {empty:.0f} ms"
        yield Row(f"{figure}, 1 million hits", full, "ms", baseline, at_most(200))


def _pages() -> dict[str, list[str]]:
    from areas.presence.history import Shown
    from areas.presence.tallies import WINDOWS

    day = date.today() - timedelta(days=1)
    choices = ["", "page=999999", f"first={day}&last={day}", "area=500", "device=5000", "group=1"]
    choices += [f"first={day}&last={day}&area=500", "group=1&area=500"]
    choices += [f"area={'.'.join(map(str, range(1, _AREAS, step)))}" for step in (1, 10)]
    return {
        "Hits over time, slowest window": [
            f"live.json?window={name}&area={area}" for name in WINDOWS for area in ("", 500)
        ],
        "Report by area": ["reports/areas"],
        "Report by day and hour": ["reports/times", "reports/times?area=500"],
        "Visits and events, slowest choice": [
            f"reports/events?show={shown}&{choice}" for shown in Shown.values for choice in choices
        ],
    }


def _set_up() -> Callable[[str], float]:
    """Makes the areas and devices, and returns what times one request, in milliseconds."""
    from django.core.management import call_command
    from django.test import Client

    from areas.accounts.models import User
    from areas.catalog.models import Area, AreaSet
    from areas.devices.models import Device

    call_command("migrate", verbosity=0)
    city = AreaSet.objects.create(name="city", time_zone="Europe/Brussels")
    point = {"type": "Point", "coordinates": [4.35, 50.85]}
    Area.objects.bulk_create(
        Area(area_set=city, name=f"Area {n}", geometry=point, radius=30) for n in range(_AREAS)
    )
    Device.objects.bulk_create(Device(area_set=city, name=f"Van {n}") for n in range(_DEVICES))
    city.devices.filter(pk__lte=_DEVICES // 10).update(group=city.groups.create(name="North"))
    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_user("bench", "bench"))

    def timed(path: str) -> float:
        start = time.perf_counter()
        if (status := client.get(f"/sets/1/{path}").status_code) != 200:
            raise RuntimeError(f"{path} answered {status}.")
        return (time.perf_counter() - start) * 1000

    return timed


def _slowest(timed: Callable[[str], float]) -> dict[str, float]:
    return {
        figure: max(statistics.median(timed(path) for _ in range(5)) for path in paths)
        for figure, paths in _pages().items()
    }


def _load() -> None:
    from django.db import connection

    connection.connection.executescript(f"PRAGMA cache_size=-500000; BEGIN; {_LOAD}; COMMIT")
    connection.close()  # so that the pages get the usual cache


def _main() -> None:
    import django

    django.setup()
    timed = _set_up()
    empty = _slowest(timed)
    _load()
    print(json.dumps({figure: (empty[figure], full) for figure, full in _slowest(timed).items()}))


if __name__ == "__main__":
    _main()
