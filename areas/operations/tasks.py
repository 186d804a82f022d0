from celery import signals

from areas.common.wakeups import celery_app, task
from areas.operations import heartbeats, leaps

_ECHO_LIFETIME_SECONDS = 60

signals.task_prerun.connect(leaps.task_begins)
signals.task_prerun.connect(heartbeats.task_begins)
signals.task_postrun.connect(heartbeats.task_ends)


@task
def pulse() -> None:
    heartbeats.beat(heartbeats.SCHEDULER)
    for queue in heartbeats.QUEUES:
        if queue != heartbeats.REPORTS:
            celery_app().send_task(echo.name, queue=queue, expires=_ECHO_LIFETIME_SECONDS)


@task
def echo() -> None:
    """Beginning it is the sign of life."""
