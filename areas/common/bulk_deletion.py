"""Long deletions, done in short transactions with pauses, so that reports go on meanwhile."""

import math
import time
from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet

_AT_ONCE = 50
"""Each row changes a page of every index, so in a large table even this takes 20 ms."""
_PAUSE_FOR_EACH_SECOND = 4


def in_portions(
    rows: QuerySet[Any], delete: Callable[[QuerySet[Any]], object], deadline: float = math.inf
) -> None:
    """Stops when no row is left, or after the first portion past `deadline` (monotonic)."""
    while ids := list(rows.values_list("pk", flat=True)[:_AT_ONCE]):
        start = time.monotonic()
        delete(rows.filter(pk__in=ids))
        if len(ids) < _AT_ONCE or (now := time.monotonic()) > deadline:
            return
        time.sleep(min((now - start) * _PAUSE_FOR_EACH_SECOND, 1))


def delete_in_portions(rows: QuerySet[Any], deadline: float = math.inf) -> None:
    in_portions(rows, QuerySet.delete, deadline)
