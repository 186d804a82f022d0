"""Signs of life. A worker gives one when it begins a task, and for as long as the task runs.

So a busy worker is never taken for a dead one. Idle workers are sent a task that does nothing.
"""

import logging
import time
from contextlib import ExitStack
from typing import Any

from django.db import DatabaseError

from areas.common.leases import lease_end, renewing
from areas.operations.models import Heartbeat

REPORTS, SCHEDULER = "reports", "scheduler"
QUEUES = (REPORTS, "builds", "jobs", "webhooks")
_NOTED_EVERY_SECONDS = 8

logger = logging.getLogger(__name__)
_next_note: dict[str, float] = {}


def beat(name: str) -> None:
    try:
        if not Heartbeat.objects.filter(pk=name).update(leased_until=lease_end()):
            Heartbeat.objects.get_or_create(pk=name, defaults={"leased_until": lease_end()})
    except DatabaseError as error:
        logger.warning("A heartbeat could not be stored (%s).", type(error).__name__)


def task_begins(task: Any, **_: Any) -> None:
    queue = (task.request.delivery_info or {}).get("routing_key")
    if queue not in QUEUES:
        return
    if time.monotonic() >= _next_note.get(queue, 0):
        _next_note[queue] = time.monotonic() + _NOTED_EVERY_SECONDS
        beat(queue)
    task.request.heartbeat = ExitStack()
    task.request.heartbeat.enter_context(renewing(Heartbeat.objects.filter(pk=queue)))


def task_ends(task: Any, **_: Any) -> None:
    if heartbeat := getattr(task.request, "heartbeat", None):
        heartbeat.close()
