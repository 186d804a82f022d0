"""Estimates over the periods that start within a range of time.

Sketches are never merged. An area, or a day, is the group of all its sketches, and a person in
several of them counts once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from django.db.models import Sum

from areas.catalog.models import Area
from areas.common.errors import Refusal
from areas.footfall.models import Release, Survey
from protocol import sketches
from protocol.sketches import Estimate, Sketch

MOST_BITS = 200_000_000
"""Of all the sketches that one request reads."""
MOST_SKETCHES = 5000
MOST_FLOW_AREAS = 20
_MOST_BITS_COMPARED = 40_000_000  # each takes eight bytes of memory

Key = TypeVar("Key")


@dataclass(frozen=True)
class Result:
    estimate: Estimate | None
    problem: str = ""
    partial: bool = False
    """Some sensor did not watch the whole of its period."""


@dataclass(frozen=True)
class _Entry:
    area_id: int
    start: datetime
    sketch: Sketch


class Range:
    def __init__(self, survey: Survey, since: datetime, until: datetime) -> None:
        if since >= until:
            raise Refusal("The range must end after it begins.")
        self._survey = survey
        self._releases = Release.objects.filter(
            sensor__survey=survey, start__gte=since, start__lt=until
        )
        count, most = self._releases.count(), min(MOST_BITS // survey.bit_count, MOST_SKETCHES)
        if count > most:
            raise Refusal(
                f"That range holds {count:,} sketches, and {most:,} can be read at once; "
                "choose a shorter one.",
                "too_large",
            )

    @cached_property
    def areas(self) -> list[Area]:
        return list(Area.with_deleted.filter(pk__in=self._by_area).order_by("name", "pk"))

    @cached_property
    def starts(self) -> list[datetime]:
        return sorted({entry.start for entry in self._entries})

    @property
    def epsilon_spent(self) -> float:
        return sum(self._spent)

    @property
    def epsilon_per_sensor(self) -> float:
        return max(self._spent, default=0)

    def counts(self, area: Area) -> list[tuple[datetime, Result]]:
        periods = _grouped(self._by_area.get(area.pk, []), lambda entry: entry.start)
        return [(start, _result(sketches.count, group)) for start, group in periods.items()]

    def total(self, area: Area | None = None) -> Result:
        """Distinct people over the whole range, in one area or in any."""
        return _result(sketches.count, self._of(area))

    def flows(self) -> list[tuple[Area, Area, Result]]:
        """For each pair of areas, the people seen in both at any time in the range."""
        pairs = combinations(self.areas, 2)
        if len(self.areas) > MOST_FLOW_AREAS:
            raise Refusal(f"Flows are shown for {MOST_FLOW_AREAS} areas at most.", "too_large")
        return [(a, b, _result(sketches.intersection, self._of(a), self._of(b))) for a, b in pairs]

    def returns(self, area: Area | None) -> tuple[list[Result], list[date]]:
        """People seen on exactly 1, 2, … of the range's latest days, and those days."""
        by_day = _grouped(self._of(area), self._day_of)
        most_days = min(sketches.MOST_GROUPS, _MOST_BITS_COMPARED // self._survey.bit_count)
        days = list(by_day)[-most_days:]
        if not days:
            return [], []
        partial = any(entry.sketch.partial for day in days for entry in by_day[day])
        try:
            found = sketches.incidence([[entry.sketch for entry in by_day[day]] for day in days])
        except sketches.Unreadable as error:
            return [Result(None, str(error))] * len(days), days
        return [Result(estimate, partial=partial) for estimate in found], days

    @cached_property
    def _entries(self) -> list[_Entry]:
        rows = self._releases.order_by("start", "pk").values_list("sensor__area", "start", "data")
        return [_Entry(area, start, Sketch.parse(bytes(data))) for area, start, data in rows]

    @cached_property
    def _by_area(self) -> dict[int, list[_Entry]]:
        return _grouped(self._entries, lambda entry: entry.area_id)

    @cached_property
    def _spent(self) -> list[float]:
        by_sensor = self._releases.values("sensor").annotate(spent=Sum("epsilon_spent"))
        return [row["spent"] for row in by_sensor]

    def _of(self, area: Area | None) -> list[_Entry]:
        return self._by_area.get(area.pk, []) if area else self._entries

    def _day_of(self, entry: _Entry) -> date:
        middle = entry.start + timedelta(seconds=self._survey.period / 2)
        return middle.astimezone(self._survey.area_set.zone).date()


def _grouped(entries: Iterable[_Entry], key: Callable[[_Entry], Key]) -> dict[Key, list[_Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def _result(estimator: Callable[..., Estimate], *groups: list[_Entry]) -> Result:
    if not all(groups):
        return Result(None, "There is no sketch for this range.")
    partial = any(entry.sketch.partial for group in groups for entry in group)
    try:
        estimate = estimator(*([entry.sketch for entry in group] for group in groups))
    except sketches.Unreadable as error:
        return Result(None, str(error), partial)
    return Result(estimate, partial=partial)
