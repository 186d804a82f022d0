"""How long another set's uploads wait while a device, and then its set, is deleted, on SQLite."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

import httpx

from benchmarks import belgium, old_reports
from benchmarks.fleet import AREAS, Fleet
from benchmarks.harness import Row, at_most
from benchmarks.service import running, stopped

_DEVICES, _REPORTS_EACH = 5, 144_000
_PATIENCE = 900


def rows() -> Iterator[Row]:
    with stopped() as prepared:
        for name in ("large", "other"):
            belgium.load(prepared, name, "tiled-curve", AREAS)
        data = prepared.environment["SBFWEB_DATA_DIR"]
        old_reports.fill(Path(data) / "db.sqlite3", _DEVICES * _REPORTS_EACH, _DEVICES, AREAS)
        with running(SBFWEB_DATA_DIR=data) as service:
            command = [sys.executable, "-m", "benchmarks.deletion", service.url]
            environment = service.environment | {"DJANGO_SETTINGS_MODULE": "sbfweb.settings"}
            idle, runs = json.loads(subprocess.check_output(command, env=environment))
    for case, (longest, answered, erased) in runs.items():
        baseline = f"with no deletion: {idle:.3f} s"
        yield Row(
            f"Deleting {case}: another set's slowest upload", longest, "s", baseline, at_most(1)
        )
        baseline = f"gone from view in {answered:.3f} s"
        yield Row(f"Deleting {case}: until all is erased", erased, "s", baseline, at_most(300))


def _slowest_upload(fleet: Fleet, client: httpx.Client, is_over: Callable[[], bool]) -> float:
    """Of about twenty a second."""
    longest, deadline = 0.0, time.monotonic() + _PATIENCE
    for token in cycle(fleet.tokens):
        if is_over():
            break
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        body, start = fleet.body([fleet.report(0)]), time.monotonic()
        if start > deadline:
            raise TimeoutError(f"The deletion took over {_PATIENCE} s.")
        client.post("/device/reports", content=body, headers=headers).raise_for_status()
        longest = max(longest, time.monotonic() - start)
        time.sleep(0.05)
    return longest


def _main(url: str) -> None:
    import django

    django.setup()
    from areas.accounts.keys import add_key
    from areas.catalog.models import AreaSet
    from areas.devices.models import Device

    AreaSet.objects.update(retention_days=365)  # so that nothing else deletes
    Device.objects.bulk_create(Device(area_set_id=1, name=str(n)) for n in range(_DEVICES))
    fleet, key = Fleet(url, "other"), {"Authorization": f"Bearer {add_key('bench', True)[1]}"}
    client = httpx.Client(base_url=f"{url}/api/v1", trust_env=False, timeout=60)

    def quiet_for(seconds: float) -> float:
        end = time.monotonic() + seconds
        return _slowest_upload(fleet, client, lambda: time.monotonic() > end)

    def deleting(path: str, remains: Callable[[], bool]) -> tuple[float, float, float]:
        start = time.monotonic()
        with ThreadPoolExecutor(1) as pool:
            asked = pool.submit(lambda: client.delete(path, headers=key).raise_for_status())
            longest = _slowest_upload(
                fleet, client, lambda: asked.done() and not (asked.result() and remains())
            )
        return longest, asked.result().elapsed.total_seconds(), time.monotonic() - start

    quiet_for(5)  # warms every process up
    idle = quiet_for(20)
    runs = {
        f"a device with {_REPORTS_EACH:,} reports": deleting(
            "/sets/1/devices/1", Device._base_manager.filter(pk=1).exists
        ),
        f"a set with {(_DEVICES - 1) * _REPORTS_EACH:,} reports": deleting(
            "/sets/1", AreaSet._base_manager.filter(pk=1).exists
        ),
    }
    print(json.dumps([idle, runs]))


if __name__ == "__main__":
    _main(sys.argv[1])
