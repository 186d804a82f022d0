"""Destroying keys after the grace period, and removing files that no row names."""

import secrets
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection
from django.db.models import QuerySet

from areas.common import sql
from areas.common.clock import trusted_now
from areas.common.storage import StorageAway, listing, remove_unnamed
from areas.common.sweeps import Sweep
from areas.filters.models import Build, Contents, Filter, Outline

FILTERS = "filters"
HISTORY = timedelta(days=90)
_IN_FLIGHT = timedelta(seconds=30)
_OWED = "flush-owed-"
_FLUSH_WAIT_MS = 100


def expired_keys(for_over: timedelta = timedelta()) -> QuerySet[Filter]:
    """The filters that accept no more reports, and whose keys still exist."""
    # A report accepted in the grace period's last moment may not be stored yet.
    cutoff = trusted_now() - settings.GRACE_PERIOD - _IN_FLIGHT - for_over
    return Filter.objects.filter(replaced_at__lt=cutoff).exclude(secret=None)


def destroy_key(stored: Filter) -> None:
    Contents.objects.filter(pk=stored.pk).delete()
    _forget_deleted_places(stored.area_set_id)
    Filter.objects.filter(pk=stored.pk).update(secret=None, salt=None, file="")
    flush_log()
    default_storage.delete(stored.file)


def _forget_deleted_places(area_set_id: int) -> None:
    """Trying places would find a small area from its digest. History needs only which are equal."""
    deleted = Outline.objects.filter(area__area_set=area_set_id, area__deleted_at__isnull=False)
    rows = list(deleted.filter(digest__gte=0))
    stand_ins: dict[tuple[int, int | None], int] = {}
    for row in rows:  # no digest is negative, and -1 stands for an area that is not yet drawn
        row.digest = stand_ins.setdefault((row.area_id, row.digest), -1 - row.pk)
    Outline.objects.bulk_update(rows, ["digest"], 300)


def flush_log() -> None:
    """SQLite's log keeps old pages, with whatever was erased from them, until it is emptied.

    A long read, such as an export, prevents that. A note in the data folder then stays behind
    for `flush_log_if_owed`.
    """
    if sql.on_sqlite() and not connection.in_atomic_block:
        try:
            (settings.DATA_DIR / f"{_OWED}{secrets.token_hex(8)}").touch()
        except OSError:  # the disk is full, which emptying the log can only help
            _empty_log()
        flush_log_if_owed()


def flush_log_if_owed() -> None:
    notes = list(settings.DATA_DIR.glob(f"{_OWED}*"))
    if notes and sql.on_sqlite() and not connection.in_atomic_block and _empty_log():
        for note in notes:
            note.unlink(missing_ok=True)


def _empty_log() -> bool:
    """Emptying holds up every write while it waits for readers, so it waits only a moment."""
    sql.run("PRAGMA wal_checkpoint(PASSIVE)")  # most of the work, and it holds up nothing
    [(usual,)] = sql.run("PRAGMA busy_timeout")
    sql.run(f"PRAGMA busy_timeout={_FLUSH_WAIT_MS}")
    try:
        [(was_busy, _, _)] = sql.run("PRAGMA wal_checkpoint(TRUNCATE)")
    finally:
        sql.run(f"PRAGMA busy_timeout={usual:d}")
    return not was_busy


def forget_old_builds() -> None:
    cutoff = trusted_now() - HISTORY
    Filter.objects.filter(replaced_at__lt=cutoff, secret=None).delete()
    Build.objects.filter(finished_at__lt=cutoff, filter=None).delete()


def remove_orphans() -> None:
    """What a killed worker or a deleted set left."""
    folders = listing("builds")[0]
    running = {build.folder for build in Build.objects.filter(state=Build.State.RUNNING)}
    left = {f"builds/{name}" for name in folders} - running
    Sweep("Removing what a build left", fatal=StorageAway).each(left, remove_folder)
    remove_unnamed(FILTERS, Filter.objects.values_list("file", flat=True))


def remove_folder(folder: str) -> None:
    for name in listing(folder)[1]:
        default_storage.delete(f"{folder}/{name}")
    with suppress(OSError):  # a worker may still be writing to it; `remove_orphans` returns
        default_storage.delete(folder)
