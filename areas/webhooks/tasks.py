from functools import partial

from areas.common.clock import trusted_now
from areas.common.sweeps import Sweep
from areas.common.wakeups import task, wake
from areas.webhooks import delivering
from areas.webhooks.models import OldSecret, Webhook
from areas.webhooks.notices import weekly
from areas.webhooks.queueing import DELIVER_TASK
from areas.webhooks.thread_shares import Shares

_shares = Shares(partial(wake, DELIVER_TASK))


@task
def deliver(webhook_id: int) -> None:
    def take_turn() -> bool:
        is_more_due = []
        sending = Sweep("Sending messages", Webhook)
        sending.each([webhook_id], lambda pk: is_more_due.append(delivering.deliver_due(pk)))
        return any(is_more_due)

    for area_set_id in Webhook.objects.filter(pk=webhook_id).values_list("area_set", flat=True):
        _shares.run(webhook_id, area_set_id, take_turn)


@task
def queue_timesheets() -> None:
    weekly.queue_due()


@task
def sweep() -> None:
    """Sends nothing itself: this shares its queue with the reading of reports."""
    for webhook_id in delivering.waiting_webhooks().values_list("pk", flat=True):
        wake(DELIVER_TASK, webhook_id)
    if (spent := OldSecret.objects.filter(until__lte=trusted_now())).exists():
        spent.delete()
