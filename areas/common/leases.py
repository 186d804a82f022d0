"""Leases: a worker holds rows for a short time, and renews its hold for as long as it lives."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from django.db import DatabaseError, connection
from django.db.models import Q, QuerySet
from django.utils import timezone

LEASE = timedelta(seconds=15)
logger = logging.getLogger(__name__)


def lease_end() -> datetime:
    return timezone.now() + LEASE


def unleased() -> Q:
    return Q(leased_until=None) | Q(leased_until__lt=timezone.now())


@contextmanager
def renewing(rows: QuerySet[Any]) -> Iterator[None]:
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(LEASE.total_seconds() / 3):
            try:
                rows.update(leased_until=lease_end())
            except DatabaseError as error:
                logger.warning("A lease could not be renewed (%s).", type(error).__name__)
            finally:
                connection.close()

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
