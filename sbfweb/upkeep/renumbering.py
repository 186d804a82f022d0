"""Keeping ids and filter versions from meaning two things.

A restored database has forgotten the numbers that were given out after its backup, but devices
and receivers have not. Nothing says how many those were, so the counters jump to a value that is
taken from the clock, and grows faster than any of them can. Then even a second restore of the
same backup repeats no number.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from django.apps import apps
from django.db import connection, transaction
from django.db.models import BigAutoField
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.models import Clock
from areas.filters import scheduling
from areas.filters.models import Build, VersionFloor

_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
_IDS_A_SECOND = 10_000


@transaction.atomic
def renumber() -> None:
    Clock.objects.update(boot="")  # so an old backup is not erased at once for its age
    seconds = max((timezone.now() - _EPOCH).total_seconds(), 0)
    for model in apps.get_models():
        if isinstance(model._meta.pk, BigAutoField):
            _raise_counter(model._meta.db_table, int(seconds * _IDS_A_SECOND))
    for area_set in AreaSet.objects.all():
        VersionFloor.raise_past(area_set, max(int(seconds), VersionFloor.of(area_set)))
    # A build under way has taken its version already.
    for build in Build.objects.filter(state=Build.State.RUNNING):
        scheduling.start_afresh(build.area_set_id, Build.Cause(build.cause))
    # Devices that check a witness's statements never go back to the backup's older filter.
    for area_set in AreaSet.objects.filter(witnessing__isnull=False):
        scheduling.start_afresh(area_set.pk, Build.Cause.REQUEST)


@contextmanager
def keeping_counters() -> Iterator[None]:
    """To alter a table SQLite copies it, and the copy would count on from its highest row."""
    counters = []
    if connection.vendor == "sqlite" and connection.introspection.table_names():
        with connection.cursor() as cursor:
            counters = cursor.execute("SELECT name, seq FROM sqlite_sequence").fetchall()
    try:
        yield
    finally:
        for table, value in counters:
            _raise_counter(table, value)


def _raise_counter(table: str, least: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT setval(s, GREATEST(nextval(s), %s))"
                " FROM CAST(pg_get_serial_sequence(%s, 'id') AS regclass) AS s",
                [least, table],
            )
            return
        cursor.execute(
            "UPDATE sqlite_sequence SET seq = max(seq, %s) WHERE name = %s", [least, table]
        )
        if not cursor.rowcount:
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [table, least])
