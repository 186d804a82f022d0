"""Reading pending reports in batches: keep the areas or "outside", and erase the ciphertext.

A batch is leased, decrypted outside any transaction, and then recorded under its devices'
locks. So a report id counts once, even if a worker dies or two read it.
"""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from areas.common import sql
from areas.common.leases import atomic_while_alive, lease_end, renewing
from areas.common.sweeps import Sweep
from areas.common.wakeups import wake
from areas.devices import refusals
from areas.filters import vault
from areas.filters.models import Filter
from areas.presence.intake import READ_TASK
from areas.presence.key_cache import reader_for
from areas.presence.models import PendingReport
from areas.presence.recording import Claimed, Result, record
from protocol.core.provider import Meaning, Reader, areas_in
from protocol.core.wire import Header

_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 500
_ROWS_AT_ONCE = 5000
_WAITS_FOR_A_DEVICE = (0.01, 0.02, 0.04, 0.08, 0.1)
_PUT_OFF = timedelta(seconds=1)

_FREE = "(leased_until IS NULL OR leased_until < %s)"
# It steps through the index from one filter to the next, so a long backlog costs it nothing.
_WAITING = f"""
    WITH RECURSIVE waiting (id) AS (
        SELECT min(filter_id) FROM presence_pendingreport
        UNION ALL
        SELECT (SELECT min(filter_id) FROM presence_pendingreport WHERE filter_id > waiting.id)
        FROM waiting WHERE waiting.id IS NOT NULL
    )
    SELECT (
            SELECT id FROM presence_pendingreport WHERE filter_id = waiting.id AND {_FREE}
            ORDER BY id LIMIT 1
        ), (SELECT max(id) FROM presence_pendingreport),
        waiting.id, area_set_id, header_bytes, secret IS NOT NULL
    FROM waiting CROSS JOIN filters_filter WHERE filters_filter.id = waiting.id
"""
_CLAIM = f"""
    WITH batch AS MATERIALIZED (
        SELECT id FROM presence_pendingreport WHERE filter_id = %s AND {_FREE}
        ORDER BY id LIMIT %s {{}}
    )
    UPDATE presence_pendingreport SET leased_until = %s WHERE id IN (SELECT id FROM batch)
    RETURNING id, device_id, report_id, received_at, ciphertexts, clock_rose, caught_up {{}}
"""

logger = logging.getLogger(__name__)


class _Waiting(NamedTuple):
    """A filter with reports that no worker has taken."""

    oldest: int
    newest_of_all: int
    pk: int
    area_set_id: int
    header_bytes: bytes
    has_key: bool


def read_pending(seconds: float = math.inf) -> bool:
    """Reads what was waiting when it began. Returns True if its time ran out first.

    Sets take turns, with one batch each. Later reports have woken a task of their own, and to
    chase them would only make batches small. But they do not wait for another set's backlog.
    """
    deadline, last, stuck = time.monotonic() + seconds, None, set[int]()
    filters = Sweep("Reading the reports to a filter", Filter)
    reports = Sweep("Reading a report", PendingReport)

    def read(waiting: _Waiting) -> None:
        try:
            if waiting.has_key and (reader := reader_for(waiting.pk, bytes(waiting.header_bytes))):
                _read_batch(waiting, reader, reports)
            else:
                _drop(PendingReport.objects.filter(filter=waiting.pk))
        except vault.KeySecretError as error:
            logger.error("Reports are waiting: %s", error)
            stuck.add(waiting.pk)

    while turns := _turns(stuck):
        if turns[0].oldest > (last := last or turns[0].newest_of_all):
            break
        filters.each(turns, read)
        stuck.update(each.pk for each in turns if filters.retry_at(each))
        if time.monotonic() > deadline:
            return True
    return False


def _turns(stuck: set[int]) -> list[_Waiting]:
    """Of each set, the filter with the oldest report."""
    found = map(_Waiting._make, sql.run(_WAITING, [timezone.now()]))
    by_set: dict[int, _Waiting] = {}
    for waiting in sorted(each for each in found if each.oldest and each.pk not in stuck):
        by_set.setdefault(waiting.area_set_id, waiting)
    return list(by_set.values())


def _read_batch(waiting: _Waiting, reader: Reader, sweep: Sweep) -> None:
    def read(some: Sequence[Claimed]) -> None:
        with renewing(_rows(some)):
            results = [(report, _meaning_of(reader, report)) for report in some]
        for portion in _portions(results):
            _record_or_put_off(waiting.area_set_id, reader.header, portion)

    sweep.together(batch := _claim(waiting.pk, reader.header), read)
    for report in batch:
        if retry_at := sweep.retry_at(report):
            _rows([report]).update(leased_until=retry_at)


@atomic_while_alive()
def _drop(reports: QuerySet[PendingReport]) -> None:
    why = "The filter's key was destroyed before the report was read."
    device_ids = list(reports.select_for_update().values_list("device", flat=True))
    refusals.record([refusals.Refused(0, pk, "filter_expired", why) for pk in device_ids])
    reports.delete()
    logger.warning("Dropped %d reports whose key is destroyed.", len(device_ids))


def _claim(filter_id: int, header: Header) -> list[Claimed]:
    """A lease that a power cut undoes has lost its worker too, so it need not reach the disk."""
    suite = header.suite
    # Decrypting takes about seven times as long as bulk encryption.
    each = 7 * suite.cipher.seconds_each * suite.layout.answer_length(header.size)
    most = min(math.ceil(_BATCH_SECONDS / each), _LARGEST_BATCH)
    values = [filter_id, timezone.now(), most, lease_end()]
    if sql.on_sqlite():
        with sql.unsynced():
            rows = sql.run(_CLAIM.format("", ""), values)
    else:
        # One statement and no transaction, so that a worker cannot freeze with the rows locked.
        unsynced = ", set_config('synchronous_commit', 'off', true)"
        rows = sql.run(_CLAIM.format("FOR UPDATE SKIP LOCKED", unsynced), values)
    return sorted(Claimed._make((*row[:3], sql.moment(row[3]), *row[4:7])) for row in rows)


def _rows(batch: Sequence[Claimed]) -> QuerySet[PendingReport]:
    return PendingReport.objects.filter(pk__in=[report.pk for report in batch])


def _meaning_of(reader: Reader, report: Claimed) -> Meaning | None:
    joined, width = bytes(report.ciphertexts), reader.header.key.width
    return reader.read_checked(tuple(joined[i : i + width] for i in range(0, len(joined), width)))


def _portions(results: list[Result]) -> Iterator[list[Result]]:
    """Usually one. Reports from deep stacks of areas would hold the database for too long."""
    deepest = max((len(areas_in(meaning)) for _, meaning in results), default=0)
    size = math.ceil(_ROWS_AT_ONCE / max(deepest, 1))
    return (results[start : start + size] for start in range(0, len(results), size))


def _record_or_put_off(area_set_id: int, header: Header, results: list[Result]) -> None:
    """A device is seldom locked for long. If it is, the other devices must not wait for it."""
    for seconds in _WAITS_FOR_A_DEVICE:
        if not (results := record(area_set_id, header, results)):
            return
        time.sleep(seconds)
    if results := record(area_set_id, header, results):
        _rows([report for report, _ in results]).update(leased_until=timezone.now() + _PUT_OFF)
        wake(READ_TASK, delay=_PUT_OFF.total_seconds())
