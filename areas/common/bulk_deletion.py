"""Long deletions, done in short transactions with pauses, so that reports go on meanwhile."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from django.db.models import QuerySet

_AT_ONCE = 50
"""Each row changes a page of every index, so in a large table even this takes 20 ms."""
_PAUSE_FOR_EACH_SECOND = 4
_BRISK_SECONDS, _MOST_AT_ONCE = 0.05, 5000
FEW = 2000
"""So many rows can go in one transaction."""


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


def delete_briskly(rows: QuerySet[Any], deadline: float = math.inf) -> bool:
    """For what someone asked to have erased: it takes half of the time. True once none is left."""
    size = _AT_ONCE
    while ids := list(rows.order_by().values_list("pk", flat=True)[:size]):
        if (start := time.monotonic()) > deadline:
            return False
        rows.model._base_manager.filter(pk__in=ids).only("pk").delete()
        took = time.monotonic() - start
        fitting = int(size * _BRISK_SECONDS / max(took, _BRISK_SECONDS / 2))
        size = min(max(fitting, _AT_ONCE), _MOST_AT_ONCE)
        time.sleep(min(took, 1))
    return True


def are_few(tables: Iterable[QuerySet[Any]]) -> bool:
    return sum(rows.order_by()[: FEW + 1].count() for rows in tables) <= FEW
