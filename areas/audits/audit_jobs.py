"""Audits in workers. A newer request stops an older audit by deleting it."""

from dataclasses import asdict

from django.db import transaction

from areas.audits import auditing
from areas.audits.models import Audit
from areas.catalog.models import AreaSet, lock_set
from areas.common import jobs
from areas.common.wakeups import wake

RUN_TASK = "areas.audits.tasks.run"
KEPT = 10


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


def run(audit_id: int) -> None:
    jobs.run(Audit, audit_id, _work)


def _work(audit: Audit) -> None:
    choices = auditing.Choices(audit.slot_count, audit.hash_count, audit.region)
    findings = auditing.audit(audit.area_set, choices, lambda share: audit.note(progress=share))
    audit.succeed(findings=findings)
