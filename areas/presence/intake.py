"""Accepting reports: check their shape and store them. Of one upload, all are stored or none.

Nothing here decrypts or holds a key, so the answer cannot depend on where the device is.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from operator import attrgetter

from django.db import IntegrityError, transaction
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common import sql
from areas.common.errors import Refusal
from areas.common.upload_envelope import Batch, clock_in
from areas.common.wakeups import wake
from areas.devices import refusals
from areas.devices.models import Device
from areas.filters.lookup import live_filter
from areas.filters.models import Filter
from areas.filters.token_lookup import Caller
from areas.presence import clocks, intake_limits
from areas.presence.models import PendingReport
from protocol.core.wire import Report
from protocol.errors import ProtocolError

MOST_REPORTS = 500
READ_TASK = "areas.presence.tasks.read_reports"
_WAKE_SECONDS = 0.1
_next_wake = 0.0
_COLUMNS = (
    *("device_id", "report_id", "filter_id", "observed_at", "received_at", "ciphertexts"),
    *("clock_offset", "clock_rose", "caught_up"),
)


def accept(caller: Caller, batch: Batch) -> None:
    accept_from(lambda _: caller.device, batch, intake_limits.admit_direct, caller.current)


def accept_from(
    sender_of: Callable[[object], Device],
    batch: Batch,
    admit: Callable[[list[PendingReport]], None],
    current: Filter | None = None,
) -> None:
    dated, refused = _checked(sender_of, batch, current)
    if refused:
        refusals.refuse(refused)
    rows, offsets = [row for row, _ in dated], clocks.correct(dated)
    admit(rows)
    try:
        _store(rows, offsets)
    except IntegrityError:
        raise Refusal("A device has just been deleted; try again.", "busy", 503, 1) from None


def accept_ordinary(uploads: Sequence[tuple[Caller, Batch]]) -> list[bool]:
    """Stores uploads that arrived together, with one commit. Says for each whether it did.

    It passes over any that must be refused, or that shows a change in its device's clock. Those
    write to a device's rows, which a worker may have locked, so each must go to `accept` alone.
    """
    admitted = intake_limits.admit_together([_ordinary_rows(*upload) for upload in uploads])
    if rows := [row for upload in admitted for row in upload]:
        _store(rows, {})
    return list(map(bool, admitted))


def _ordinary_rows(caller: Caller, batch: Batch) -> list[PendingReport]:
    dated, refused = _checked(lambda _: caller.device, batch, caller.current)
    return [] if refused or clocks.correct(dated) else [row for row, _ in dated]


def _checked(
    sender_of: Callable[[object], Device], batch: Batch, current: Filter | None
) -> tuple[list[clocks.Dated], list[refusals.Refused]]:
    """`current` spares a look-up, if all the senders are of its set."""
    now, rows, refused = timezone.now(), [], []
    known: dict[tuple[int, int], Filter] = {}
    for index, item in enumerate(batch.items):
        device = None
        try:
            device = sender_of(item)
            report, sent_at = Report.from_json(item), clock_in(item) or batch.sent_at
            if (key := (device.area_set_id, report.filter)) not in known:
                known[key] = _filter(device.area_set, report.filter, current)
            known[key].header.check(report)
        except (ProtocolError, Refusal) as error:
            code = error.code if isinstance(error, Refusal) else "bad_report"
            device_id = device.pk if device else None
            refused.append(refusals.Refused(index, device_id, code, str(error)))
            continue
        row = PendingReport(
            device=device,
            report_id=report.id,
            filter_id=known[key].pk,
            observed_at=report.observed_at,
            received_at=now,
            ciphertexts=b"".join(report.ciphertexts),
            caught_up=sent_at is not None and not batch.more,
        )
        rows.append((row, sent_at))
    return rows, refused


def _filter(area_set: AreaSet, version: int, current: Filter | None) -> Filter:
    return current if current and current.version == version else live_filter(area_set, version)


def _store(rows: list[PendingReport], offsets: dict[int, float]) -> None:
    values = list(map(attrgetter(*_COLUMNS), rows))
    # On PostgreSQL the insert is one statement, and a transaction would cost two more.
    with transaction.atomic() if offsets or sql.on_sqlite() else nullcontext():
        for device_id, seconds in sorted(offsets.items()):
            Device.objects.filter(pk=device_id).update(clock_offset=seconds)
        sql.insert(PendingReport._meta.db_table, _COLUMNS, values, "ON CONFLICT DO NOTHING")
    _wake_reader()


def _wake_reader() -> None:
    # One delayed task serves every report that this process stores before it runs.
    global _next_wake
    if time.monotonic() >= _next_wake:
        _next_wake = time.monotonic() + _WAKE_SECONDS
        wake(READ_TASK, delay=_WAKE_SECONDS)
