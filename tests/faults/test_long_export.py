"""On SQLite, a key is destroyed while an export is being streamed to a client that has stalled."""

import subprocess
import threading
import time
from datetime import timedelta
from pathlib import Path

import pytest
from django.db import connection
from django.utils import timezone

from areas.filters.models import Filter
from areas.presence import exporting
from areas.presence.erasing import destroy_expired_keys
from areas.presence.models import Outcome
from tests.world import ZOO, report


def in_thread(work):
    def run():
        try:
            work()
        finally:
            connection.close()

    thread = threading.Thread(target=run)
    thread.start()
    return thread


@pytest.mark.django_db(transaction=True)
def test_writes_go_on_and_the_key_leaves_the_files_after_the_export(area_set, built, van, settings):
    now, area = timezone.now(), area_set.areas.first()
    same = {"area_set": area_set, "device": van.device, "observed_at": now, "received_at": now}
    Outcome.objects.bulk_create(Outcome(report_id=n, area=area, **same) for n in range(5000))
    begun, may_end, lines = threading.Event(), threading.Event(), []

    def export():
        for line in exporting.hits_csv(exporting.hits_of(area_set)):
            lines.append(line)
            if len(lines) == 2:
                begun.set()
                may_end.wait(60)

    def key_is_on_disk():
        files = settings.DATA_DIR.glob("test.sqlite3*")
        # In another process: closing a file would drop this one's SQLite locks on it.
        return bytes(built.secret)[:64] in subprocess.check_output(["cat", *files])

    exporter = in_thread(export)
    try:
        assert begun.wait(60)
        assert van.send(report(built, ZOO)).status_code == 202
        Filter.objects.update(replaced_at=now - timedelta(days=30))
        destroyer, longest = in_thread(destroy_expired_keys), 0.0
        while destroyer.is_alive():
            start = time.monotonic()
            area_set.devices.update(last_report_at=timezone.now())
            longest = max(longest, time.monotonic() - start)
            time.sleep(0.01)
        assert longest < 5  # waiting for the export would take the whole timeout of 30 s
        assert Filter.objects.get().secret is None
        assert key_is_on_disk()  # the export's snapshot still holds it
    finally:
        may_end.set()
        exporter.join()
    assert len(lines) == 5001
    destroy_expired_keys()  # the next round, which has no key to destroy
    assert not key_is_on_disk()
    assert Path(f"{connection.settings_dict['NAME']}-wal").stat().st_size == 0
