"""Accepting reports: check their shape and store them, all or none.

Nothing here decrypts or holds a key, so the answer cannot depend on where the device is.
"""

import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache

from django.db import IntegrityError, transaction
from django.utils import timezone

from areas.common.errors import Refusal
from areas.common.waking import wake
from areas.devices.models import Device
from areas.filters.lookup import live_filter
from areas.presence import allowance
from areas.presence.models import PendingReport
from protocol.errors import ProtocolError
from protocol.wire import Report

MOST_REPORTS = 500
READ_TASK = "areas.presence.tasks.read_reports"
CLOCK_TOLERANCE = timedelta(seconds=30)
_WAKE_SECONDS = 0.1
_next_wake = 0.0


def batch_in(body: object) -> list[object]:
    items = body["reports"] if isinstance(body, dict) and "reports" in body else [body]
    if not isinstance(items, list) or not items:
        raise Refusal("'reports' must be a list of one report or more.", "bad_report")
    if len(items) > MOST_REPORTS:
        raise Refusal(f"A batch holds {MOST_REPORTS} reports at most.", "too_large", 413)
    return items


def accept(device: Device, items: list[object]) -> None:
    accept_from(lambda _: device, items, allowance.admit_direct)


def accept_from(
    sender_of: Callable[[object], Device],
    items: list[object],
    admit: Callable[[list[PendingReport]], None],
) -> None:
    now = timezone.now()
    rows = _checked(sender_of, items, now)
    admit(rows)
    _pull_back(rows, now)
    try:
        with transaction.atomic():
            PendingReport.objects.bulk_create(rows, ignore_conflicts=True)
    except IntegrityError:
        raise Refusal("A device has just been deleted; try again.", "busy", 503, 1) from None
    _wake_reader()


def _checked(
    sender_of: Callable[[object], Device], items: list[object], now: datetime
) -> list[PendingReport]:
    filter_of = cache(live_filter)
    rows, refused = [], []
    for index, item in enumerate(items):
        try:
            report = Report.from_json(item)
            device = sender_of(item)
            stored = filter_of(device.area_set, report.filter)
            stored.header.check(report)
        except (ProtocolError, Refusal) as error:
            code = error.code if isinstance(error, Refusal) else "bad_report"
            refused.append({"index": index, "code": code, "message": str(error)})
            continue
        rows.append(
            PendingReport(
                device_id=device.pk,
                report_id=report.id,
                filter_id=stored.pk,
                observed_at=report.observed_at,
                received_at=now,
                ciphertexts=b"".join(report.ciphertexts),
            )
        )
    if refused:
        raise Refusal(str(refused[0]["message"]), str(refused[0]["code"]), refused=refused)
    return rows


def _pull_back(rows: list[PendingReport], now: datetime) -> None:
    """Moves times from a clock that runs ahead back to the present, keeping their spacing."""
    ahead = [row for row in rows if row.observed_at > now + CLOCK_TOLERANCE]
    latest = {row.device_id: row.observed_at for row in sorted(ahead, key=lambda r: r.observed_at)}
    for row in ahead:
        row.observed_at -= latest[row.device_id] - now


def _wake_reader() -> None:
    # One delayed task serves every report that this process stores before it runs.
    global _next_wake
    if time.monotonic() >= _next_wake:
        _next_wake = time.monotonic() + _WAKE_SECONDS
        wake(READ_TASK, delay=_WAKE_SECONDS)
