"""Timed work over many items, in which one item that fails does not stop the others.

That item is set aside, tried again after a growing pause, and shown to admins meanwhile. A failure
of the database itself is no item's fault, so it ends the sweep, and the next one starts afresh.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.utils import timezone

from areas.common.models import SetAside

_PAUSES = tuple(timedelta(seconds=seconds) for seconds in (2, 10, 60, 300, 600))
_FORGOTTEN_AFTER = timedelta(minutes=11)
"""Twice the slowest sweep. An item that no sweep has come back to by then needs no more work."""
_AT_ONCE = 500
_Item = TypeVar("_Item")

logger = logging.getLogger(__name__)


class Sweep:
    """One round of one kind of work. An item is a row of `kind`, its id, or else a name."""

    def __init__(
        self, work: str, kind: type[Model] | None = None, fatal: type[Exception] | None = None
    ) -> None:
        """`work` is shown to admins. `fatal` is an error that is no item's fault."""
        self._work, self._kind, self._fatal = work, kind._meta.label if kind else "", fatal or ()
        self._rows = SetAside.objects.filter(work=work)

    def each(self, items: Iterable[_Item], work: Callable[[_Item], object]) -> None:
        for item in items:
            self.together([item], lambda one: work(one[0]))

    def together(self, items: Sequence[_Item], work: Callable[[Sequence[_Item]], object]) -> None:
        """Halves the items until the one that fails is alone, so `work` must be safe to repeat."""
        now = timezone.now()
        if not (items := [item for item in items if (self.retry_at(item) or now) <= now]):
            return
        try:
            work(items)
        except self._fatal:
            raise
        except Exception as error:
            self._rows.filter(pk=0).update(failures=0)  # raises if the database is the cause
            if len(items) == 1:
                self._set_aside(items[0], error)
                return
        else:
            if cured := [row.pk for item in items if (row := self._known.pop(_key(item), None))]:
                self._rows.filter(pk__in=cured).delete()
            return
        self.together(items[: len(items) // 2], work)
        self.together(items[len(items) // 2 :], work)

    def in_batches(self, rows: QuerySet[Any], work: Callable[[Sequence[int]], object]) -> None:
        """Gives `work` the ids of the rows, some hundreds at a time."""
        ids = sorted(rows.order_by().values_list("pk", flat=True))
        for start in range(0, len(ids), _AT_ONCE):
            self.together(ids[start : start + _AT_ONCE], work)

    def retry_at(self, item: object) -> datetime | None:
        return row.retry_at if (row := self._known.get(_key(item))) else None

    @cached_property
    def _known(self) -> dict[str, SetAside]:
        return {row.item: row for row in self._rows.all()}

    def _set_aside(self, item: object, error: Exception) -> None:
        key = _key(item)
        failures = self._known[key].failures if key in self._known else 0
        values = {
            "kind": self._kind,
            "error": type(error).__name__,
            "failures": failures + 1,
            "retry_at": timezone.now() + _PAUSES[min(failures, len(_PAUSES) - 1)],
        }
        self._known[key], _ = SetAside.objects.update_or_create(values, work=self._work, item=key)
        logger.error("Set aside: %s, %s %s.", self._work, self._kind, key, exc_info=error)


def parts(*functions: Callable[[], object]) -> None:
    """Runs the parts of one task that do not depend on each other."""
    by_name = {f"{part.__module__}.{part.__name__}": part for part in functions}
    Sweep("Timed work").each(by_name, lambda name: by_name[name]())


def failing() -> QuerySet[SetAside]:
    """One failure alone may be two workers in each other's way, which needs no admin."""
    lately = timezone.now() - _FORGOTTEN_AFTER
    return SetAside.objects.filter(failures__gt=1, retry_at__gt=lately).order_by("pk")


def forget_stale() -> None:
    SetAside.objects.filter(retry_at__lte=timezone.now() - _FORGOTTEN_AFTER).delete()


def _key(item: object) -> str:
    return str(getattr(item, "pk", item))[:200]
