from areas.audits import audit_jobs
from areas.audits.models import Audit
from areas.common.wakeups import task, wake


@task
def run(audit_id: int) -> None:
    audit_jobs.run(audit_id)


@task
def sweep() -> None:
    """Picks up what a lost message or a dead worker left."""
    for audit_id in Audit.waiting().values_list("pk", flat=True):
        wake(audit_jobs.RUN_TASK, audit_id)
