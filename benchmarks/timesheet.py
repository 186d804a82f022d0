"""The timesheet of 1,000 devices for a month, on SQLite that holds three months of their visits.

It is timed in a process of its own, through all of Django's middleware.
"""

import csv
import io
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, at_most

_DEVICES, _AREAS, _DEPOTS, _DAYS_KEPT, _STOPS_A_DAY = 1000, 200, 10, 90, 4
_SERVER_SETTINGS = ("SBFWEB_", "DATABASE_URL", "REDIS_URL")
_OUTPUTS = {"page": "timesheet", "CSV": "timesheet/hours.csv", "XLSX": "timesheet/hours.xlsx"}


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        kept = {k: v for k, v in os.environ.items() if not k.startswith(_SERVER_SETTINGS)}
        settings = {"SBFWEB_DATA_DIR": folder, "DJANGO_SETTINGS_MODULE": "sbfweb.settings"}
        command, root = [sys.executable, "-m", "benchmarks.timesheet"], Path(__file__).parent.parent
        found = json.loads(subprocess.check_output(command, env=kept | settings, cwd=root))
    baseline = f"its {found['visits']:,} visits through the ORM and `csv`: {found['plain']:.2f} s"
    for name in _OUTPUTS:
        figure = f"Timesheet of {_DEVICES:,} devices for 30 days, {name}"
        yield Row(figure, found[name], "s", baseline, at_most(1))


def fill(devices: int = _DEVICES) -> Any:
    """Each van makes four stops a day among twelve customers, and spends the night at its depot."""
    from areas.catalog.models import Area, AreaSet
    from areas.common import sql
    from areas.devices.models import Device

    fleet = AreaSet.objects.create(name="fleet", time_zone="Europe/Brussels")
    point = {"type": "Point", "coordinates": [4.35, 50.85]}
    areas = Area.objects.bulk_create(
        Area(area_set=fleet, name=f"Area {n}", geometry=point, radius=30) for n in range(_AREAS)
    )
    vans = Device.objects.bulk_create(
        Device(area_set=fleet, name=f"Van {n}") for n in range(devices)
    )
    rng, today = random.Random(1), datetime.now(UTC).replace(hour=0, minute=0, second=0)
    customers = {van.pk: rng.sample(areas[_DEPOTS:], 12) for van in vans}
    times = ("entered_at", "confirmed_at", "last_seen_at", "exited_at", "received_at")
    columns = ("area_set_id", "device_id", "area_id", *times, "end", "seconds")
    for day in range(-_DAYS_KEPT, 0):
        visits = []
        for van in vans:
            stops = [(rng.choice(customers[van.pk]), 7 + 2 * n, 1) for n in range(_STOPS_A_DAY)]
            for area, hour, hours in [*stops, (areas[van.pk % _DEPOTS], 16, 13)]:
                start = today + timedelta(days=day, hours=hour + rng.random() / 2)
                end = start + timedelta(hours=hours + rng.uniform(-0.8, 0.4))
                how = "timeout" if rng.random() < 0.02 else "left"
                seconds = (end - start).total_seconds()
                visits.append((fleet.pk, van.pk, area.pk, *[start] * 2, *[end] * 3, how, seconds))
        with sql.unsynced():
            sql.insert("presence_visit", columns, visits)
    return fleet


def _median(work: Callable[..., object], *arguments: object) -> float:
    def once() -> float:
        start = time.perf_counter()
        work(*arguments)
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(5))


def _main() -> None:
    import django

    django.setup()
    from django.core.management import call_command
    from django.test import Client

    from areas.accounts.models import User
    from areas.presence.periods import Period

    call_command("migrate", verbosity=0)
    fleet, client = fill(), Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_user("bench", "bench"))
    month = Period.asked(None, datetime.now(UTC).date() - timedelta(days=1), fleet.zone)
    visits = fleet.visits.filter(entered_at__gte=month.start, entered_at__lt=month.end)

    def fetch(path: str) -> None:
        response = client.get(f"/sets/{fleet.pk}/{path}?first={month.first}&last={month.last}")
        if response.status_code != 200 or not response.getvalue():
            raise RuntimeError(f"{path} answered {response.status_code}.")

    def plain() -> None:
        fields = ("device__name", "area__name", "entered_at", "exited_at", "seconds")
        csv.writer(io.StringIO()).writerows(visits.values_list(*fields).iterator())

    found = {name: _median(fetch, path) for name, path in _OUTPUTS.items()}
    print(json.dumps({**found, "plain": _median(plain), "visits": visits.count()}))


if __name__ == "__main__":
    _main()
