"""Hit counts by area and time, kept at three grains for as long as the live map shows each."""

import math
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.db.models import BigIntegerField, Count, Func, QuerySet, Sum

from areas.catalog.models import AreaSet
from areas.common import sql
from areas.common.bulk_deletion import delete_in_portions
from areas.common.clock import trusted_now
from areas.presence.models import Outcome, Tally

MINUTE, HOUR, DAY = 60, 3600, 86_400
_KEPT = {MINUTE: 2 * HOUR, HOUR: 2 * DAY, 6 * HOUR: 31 * DAY}

_COLUMNS = ("area_set_id", "span", "start", "area_id", "hits")
_ADD = f"""
    ON CONFLICT (area_set_id, span, start, area_id)
    DO UPDATE SET hits = {Tally._meta.db_table}.hits + excluded.hits
"""


@dataclass(frozen=True)
class Window:
    """The last `steps` stretches of `span` seconds, the present one included."""

    label: str
    span: int
    steps: int

    def starts(self) -> range:
        last = int(time.time()) // self.span * self.span
        return range(last - (self.steps - 1) * self.span, last + 1, self.span)


WINDOWS = {
    "15m": Window("15 minutes", MINUTE, 15),
    "1h": Window("1 hour", MINUTE, 60),
    "24h": Window("24 hours", HOUR, 24),
    "7d": Window("7 days", 6 * HOUR, 28),
    "30d": Window("30 days", 6 * HOUR, 120),
}


class _Seconds(Func):
    """Unix time, rounded down."""

    template = "FLOOR(EXTRACT(EPOCH FROM %(expressions)s))::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "CAST(strftime('%%%%s', substr(%(expressions)s, 1, 19)) AS INTEGER)"
        return self.as_sql(compiler, connection, template=template)


def add(outcomes: Iterable[Outcome], each: int = 1) -> None:
    now, counts = time.time(), Counter[tuple[int, int, int, int]]()
    for outcome in outcomes:
        observed = int(outcome.observed_at.timestamp())
        for span, kept in _KEPT.items():
            start = observed // span * span
            if outcome.area_id and start >= now - kept:
                counts[outcome.area_set_id, span, start, outcome.area_id] += each
    _store(counts)


def take_off(outcomes: QuerySet[Outcome]) -> None:
    """The database counts them, since a device may have a great many."""
    now, counts = trusted_now().timestamp(), Counter[tuple[int, int, int, int]]()
    for span, kept in _KEPT.items():
        first = datetime.fromtimestamp(math.ceil((now - kept) / span) * span, UTC)
        hits = outcomes.filter(observed_at__gte=first).exclude(area=None)
        steps = hits.values_list("area_set", "area", _Seconds("observed_at") / span)
        for area_set_id, area_id, step, count in steps.annotate(Count("pk")):
            counts[area_set_id, span, step * span, area_id] -= count
    _store(counts)


def _store(counts: Counter[tuple[int, int, int, int]]) -> None:
    # In one order everywhere, so that two workers cannot deadlock.
    rows = [(*key, hits) for key, hits in sorted(counts.items())]
    sql.insert(Tally._meta.db_table, _COLUMNS, rows, _ADD)
    if any(hits < 0 for hits in counts.values()):
        # Even an empty row would tell that someone had been there.
        sets, spans, starts, _ = map(set, zip(*counts, strict=True))
        touched = Tally.objects.filter(area_set__in=sets, span__in=spans, start__in=starts)
        touched.filter(hits__lte=0).delete()


def totals(
    area_set: AreaSet, window: Window, by: str, area_id: int | None = None
) -> dict[int, int]:
    """Hits within the window, by "area" or by "start"."""
    starts = window.starts()
    rows = Tally.objects.filter(
        area_set=area_set, span=window.span, start__range=(starts[0], starts[-1])
    )
    if area_id is not None:
        rows = rows.filter(area=area_id)
    return {key: hits for key, hits in rows.values_list(by).annotate(Sum("hits")) if hits}


def prune() -> None:
    now = trusted_now().timestamp()
    for span, kept in _KEPT.items():
        delete_in_portions(Tally.objects.filter(span=span, start__lt=now - kept))
