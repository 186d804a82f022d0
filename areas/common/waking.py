"""Waking workers. A message carries no state, and a sweep makes up for a lost one."""

import logging
from collections.abc import Callable
from typing import Any

from celery import current_app, shared_task
from django.db import transaction

logger = logging.getLogger(__name__)


def task(function: Callable[..., None]) -> Any:
    return shared_task(function)


def wake(task_name: str, *arguments: int, delay: float = 0) -> None:
    """Sends the task once the current transaction commits."""

    def send() -> None:
        try:
            current_app.send_task(task_name, arguments, countdown=delay or None)
        except Exception as error:  # each transport has its own; the work is stored regardless
            logger.warning("The broker is out of reach (%s).", type(error).__name__)

    transaction.on_commit(send)
