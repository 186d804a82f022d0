"""Visits, distinct devices and time inside, by area, by day and by hour of the week.

A visit is counted once, where it began. Its device and its time count wherever it reaches,
and an open visit reaches to when it was last seen. Across areas, time that a device spent in
several at once counts once. Each report costs one query for visits.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import Aggregate, BigIntegerField, Expression, F, Func, Q, QuerySet, TextField
from django.db.models.functions import Cast

from areas.presence.models import Visit
from areas.presence.periods import Bins, Integers, Period


@dataclass(frozen=True)
class Figures:
    visits: int = 0
    devices: int = 0
    seconds: float = 0


class _Milliseconds(Func):
    template = "(EXTRACT(EPOCH FROM %(expressions)s) * 1000)::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "CAST((julianday(%(expressions)s) - 2440587.5) * 86400000 + 0.5 AS INTEGER)"
        return self.as_sql(compiler, connection, template=template)


class _Joined(Aggregate):
    """A column as one text, which numpy reads several times faster than Python reads rows."""

    template = "STRING_AGG((%(expressions)s)::text, ',')"
    output_field = TextField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="GROUP_CONCAT(%(expressions)s)")


class Statistics:
    """Of those among `visits` that reach into the period."""

    def __init__(self, visits: QuerySet[Visit], period: Period) -> None:
        self._period = period
        start, end = (int(moment.timestamp()) * 1000 for moment in (period.start, period.end))
        self._area, self._device, entered, length = visit_columns(visits, period)
        self._began = entered >= start
        # Rounding may have carried an entry from the period's last instant past its end.
        self._from = entered.clip(start, end - 1)
        self._until = (entered + length).clip(self._from, end)

    def total(self) -> Figures:
        devices = len(_distinct(self._device))
        start, end = self._time_inside
        return Figures(int(self._began.sum()), devices, int((end - start).sum()) / 1000)

    def by_area(self) -> dict[int, Figures]:
        ids = _distinct(self._area)
        area = ids.searchsorted(self._area)
        visits = np.bincount(area[self._began], minlength=len(ids))
        devices = np.bincount(_distinct(self._device * len(ids) + area) % max(len(ids), 1))
        inside = np.bincount(area, self._until - self._from)
        return dict(zip(ids.tolist(), _figures(visits, devices, inside), strict=True))

    def by_day(self) -> list[Figures]:
        return self._by(self._period.days())

    def by_hour_of_week(self) -> list[Figures]:
        return self._by(self._period.hours_of_week())

    @cached_property
    def _time_inside(self) -> tuple[Integers, Integers]:
        """The starts and ends of stretches that cover the visits, and do not overlap by device."""
        # Each device gets its own part of one line, as in _devices.
        origin = int(self._period.start.timestamp()) * 1000
        width = int(self._period.end.timestamp()) * 1000 - origin + 1
        shift = _distinct(self._device).searchsorted(self._device) * width - origin
        start, end = np.sort(self._from + shift), np.sort(self._until + shift)
        start[1:] = np.maximum(start[1:], end[:-1])
        return start % width + origin, end % width + origin

    def _by(self, bins: Bins) -> list[Figures]:
        if not len(self._from):
            return [Figures()] * bins.count
        first = bins.edges.searchsorted(self._from, "right") - 1
        last = np.maximum(bins.edges.searchsorted(self._until) - 1, first)
        visits = np.bincount(bins.labels[first[self._began]], minlength=bins.count)
        start, end = self._time_inside
        elapsed = _time_past(start, bins.edges) - _time_past(end, bins.edges)
        inside = np.bincount(bins.labels, np.diff(elapsed), bins.count)
        return _figures(visits, _devices(self._device, first, last, bins), inside)


def visit_columns(visits: QuerySet[Visit], period: Period, **more: Expression) -> list[Integers]:
    """Of the visits that reach into the period: area, device, entry and length, then `more`."""
    entered = _Milliseconds("entered_at")
    length = Cast(F("seconds") * 1000, BigIntegerField())
    # Django takes a sum for a 32-bit number, and would drop a comparison with a larger one.
    reaching = visits.alias(until=Cast(entered + length, BigIntegerField())).filter(
        Q(entered_at__gte=period.start) | Q(until__gt=int(period.start.timestamp()) * 1000),
        entered_at__lt=period.end,
    )
    columns = {"a": F("area"), "d": F("device"), "e": entered, "l": length, **more}
    texts = reaching.aggregate(**{name: _Joined(column) for name, column in columns.items()})
    return [np.fromstring(texts[name] or "", np.int64, sep=",") for name in columns]


def _figures(visits: Integers, devices: Integers, milliseconds: Any) -> list[Figures]:
    return list(map(Figures, visits.tolist(), devices.tolist(), (milliseconds / 1000).tolist()))


def _distinct(values: Integers) -> Integers:
    """Of values that are not negative. Sorting is faster than np.unique's hashing."""
    ordered = np.sort(values)
    return ordered.compress(np.diff(ordered, prepend=-1) != 0)


def _time_past(instants: Integers, edges: Integers) -> Integers:
    """For each edge, the sum of the time since each of the instants before it."""
    ordered, edges = np.sort(instants) - edges[0], edges - edges[0]
    before = ordered.searchsorted(edges)
    elapsed: Integers = before * edges - np.append(0, ordered.cumsum())[before]
    return elapsed


def _devices(device: Integers, first: Integers, last: Integers, bins: Bins) -> Integers:
    """Distinct devices in each bin, without listing every stretch of a long visit."""
    visit, low, high = _ranges(first, last, bins.labels)
    # Each device gets its own part of one line, on which overlapping ranges are then trimmed.
    width = bins.count + 1
    low, high = np.sort(device[visit] * width + low), np.sort(device[visit] * width + high + 1)
    low[1:] = np.maximum(low[1:], high[:-1])
    steps = np.bincount(low % width, minlength=width) - np.bincount(high % width, minlength=width)
    return steps.cumsum()[:-1]


def _ranges(first: Integers, last: Integers, labels: Integers) -> tuple[Integers, ...]:
    """Cuts visits where labels jump, as at a week's end: each piece's visit, low and high bin."""
    jumps = ~np.isin(np.diff(labels), (0, 1))
    run = np.append(0, jumps.cumsum())
    starts = np.concatenate([[0], np.flatnonzero(jumps) + 1, [len(labels)]])
    pieces = run[last] - run[first] + 1
    visit = np.repeat(np.arange(len(first)), pieces)
    runs = np.arange(len(visit)) + (run[first] - pieces.cumsum() + pieces)[visit]
    low, high = (
        np.maximum(first[visit], starts[runs]),
        np.minimum(last[visit], starts[runs + 1] - 1),
    )
    return visit, labels[low], labels[high]
