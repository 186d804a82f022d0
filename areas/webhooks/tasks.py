from django.utils import timezone

from areas.common.wakeups import task, wake
from areas.webhooks import delivering
from areas.webhooks.models import OldSecret
from areas.webhooks.notices import weekly
from areas.webhooks.queueing import DELIVER_TASK


@task
def deliver(webhook_id: int) -> None:
    if delivering.deliver_due(webhook_id):
        wake(DELIVER_TASK, webhook_id)


@task
def queue_timesheets() -> None:
    weekly.queue_due()


@task
def sweep() -> None:
    """Sends nothing itself: this shares its queue with the reading of reports."""
    for webhook_id in delivering.waiting_webhooks().values_list("pk", flat=True):
        wake(DELIVER_TASK, webhook_id)
    if (spent := OldSecret.objects.filter(until__lte=timezone.now())).exists():
        spent.delete()
