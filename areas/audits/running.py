"""Audits in workers. A result counts only if its worker still holds the row, so a task may run
twice, and a newer request stops an older audit by deleting it."""

import logging
from dataclasses import asdict
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from areas.audits import auditing
from areas.audits.models import Audit
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.leases import lease_end, renewing, unleased
from areas.common.waking import wake
from protocol.errors import ProtocolError

RUN_TASK = "areas.audits.tasks.run"
MOST_ATTEMPTS = 3
KEPT = 10

logger = logging.getLogger(__name__)


class _Lost(Exception):
    """The audit was replaced, or another worker took it over."""


@transaction.atomic
def request_audit(area_set: AreaSet, choices: auditing.Choices) -> Audit:
    auditing.check(area_set, choices)
    lock_set(area_set.pk)
    audits = Audit.objects.filter(area_set=area_set)
    kept = audits.filter(state=Audit.State.DONE).values_list("pk", flat=True)[: KEPT - 1]
    audits.exclude(pk__in=list(kept)).delete()
    audit = Audit.objects.create(area_set=area_set, **asdict(choices))
    wake(RUN_TASK, audit.pk)
    return audit


def waiting() -> QuerySet[Audit]:
    return Audit.objects.filter(unleased(), finished_at=None)


def run(audit_id: int) -> None:
    if not (audit := _claim(audit_id)):
        return
    held = Audit.objects.filter(pk=audit.pk, attempts=audit.attempts, finished_at=None)
    try:
        with renewing(held):
            outcome = {"state": Audit.State.DONE, "progress": 1, "findings": _work(audit, held)}
    except _Lost:
        return
    except (OperationalError, InterfaceError):
        raise  # the database is away; the audit is free again when its lease ends
    except Exception as error:
        outcome = {"state": Audit.State.FAILED, "error": _reason(error)}
    held.update(finished_at=timezone.now(), **outcome)


def _claim(audit_id: int) -> Audit | None:
    if not (audit := waiting().filter(pk=audit_id).select_related("area_set").first()):
        return None
    mine = waiting().filter(pk=audit_id, attempts=audit.attempts)
    audit.attempts += 1
    won = mine.update(
        state=Audit.State.RUNNING, attempts=F("attempts") + 1, leased_until=lease_end()
    )
    return audit if won else None


def _work(audit: Audit, held: QuerySet[Audit]) -> dict[str, Any]:
    def progress(share: float) -> None:
        if not held.update(progress=share):
            raise _Lost

    if audit.attempts > MOST_ATTEMPTS:
        raise Refusal(
            f"{MOST_ATTEMPTS} workers died at it, perhaps for lack of memory; try a smaller region."
        )
    choices = auditing.Choices(audit.slot_count, audit.hash_count, audit.region)
    return auditing.audit(audit.area_set, choices, progress)


def _reason(error: Exception) -> str:
    if isinstance(error, Refusal | ProtocolError):
        return str(error)
    logger.exception("An audit broke.")
    return f"An unexpected {type(error).__name__}; see the worker's log."
