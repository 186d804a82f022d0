"""Estimates over the periods that start within a range of time.

Sketches are never merged. An area, or a day, is the group of all its sketches, and a person in
several of them counts once. An estimate that lacks a sketch is partial, as is one with a sketch of
only part of its period.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from django.db.models import Min, Sum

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
_EVER, _NEVER = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)

Key = TypeVar("Key")


@dataclass(frozen=True)
class Result:
    estimate: Estimate | None
    problem: str = ""
    partial: bool = False
    """Some sensor did not watch the whole of a period, or sent nothing for it."""


@dataclass(frozen=True)
class Period:
    """One period in one area, and how many of its sensors sent a sketch and should have."""

    start: datetime
    people: Result
    sent: int
    due: int


def most_sketches(bit_count: int) -> int:
    return min(MOST_BITS // bit_count, MOST_SKETCHES)


@dataclass(frozen=True)
class _Entry:
    area_id: int
    sensor_id: int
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
        count, most = self._releases.count(), most_sketches(survey.bit_count)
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

    def periods(self, area: Area) -> list[Period]:
        """Also those for which the area has no sketch."""
        groups, found = _grouped(self._of(area), lambda entry: entry.start), []
        for start in self._timetable:
            group, due = groups.get(start, []), self._due(area.pk, start)
            people = _result(sketches.count, group) if group else Result(None, "No sketch came.")
            found.append(Period(start, _marked(people, len(group) < due), len(group), due))
        return found

    def total(self, area: Area | None = None) -> Result:
        """Distinct people over the whole range, in one area or in any."""
        return _marked(_result(sketches.count, self._of(area)), self._lacks(area))

    def flows(self) -> list[tuple[Area, Area, Result]]:
        """For each pair of areas, the people seen in both at any time in the range."""
        if len(self.areas) > MOST_FLOW_AREAS:
            raise Refusal(f"Flows are shown for {MOST_FLOW_AREAS} areas at most.", "too_large")
        return [(a, b, self._flow(a, b)) for a, b in combinations(self.areas, 2)]

    def returns(self, area: Area | None) -> tuple[list[Result], list[date]]:
        """People seen on exactly 1, 2, … of the range's latest days, and those days."""
        by_day = _grouped(self._of(area), lambda entry: self._day_of(entry.start))
        most_days = min(sketches.MOST_GROUPS, _MOST_BITS_COMPARED // self._survey.bit_count)
        days = list(by_day)[-most_days:]
        if not days:
            return [], []
        partial = any(entry.sketch.partial for day in days for entry in by_day[day])
        partial = partial or self._lacks(area, since=days[0])
        try:
            found = sketches.incidence([[entry.sketch for entry in by_day[day]] for day in days])
        except sketches.Unreadable as error:
            return [Result(None, str(error))] * len(days), days
        return [Result(estimate, partial=partial) for estimate in found], days

    def _flow(self, one: Area, other: Area) -> Result:
        both = _result(sketches.intersection, self._of(one), self._of(other))
        return _marked(both, self._lacks(one) or self._lacks(other))

    def _lacks(self, area: Area | None, since: date = date.min) -> bool:
        lacking = self._last_lacking
        last = lacking.get(area.pk) if area else max(lacking.values(), default=None)
        return last is not None and self._day_of(last) >= since

    @cached_property
    def _last_lacking(self) -> dict[int, datetime]:
        """For each area, the latest period for which a sketch is missing."""
        sent = Counter((entry.area_id, entry.start) for entry in self._entries)
        period = timedelta(seconds=self._survey.period)
        # One empty period stands for each run of them.
        starts = sorted({*self.starts, *(start - period for start in self.starts[1:])})
        lacking = {}
        for area_id in self._services:
            short = (at for at in reversed(starts) if sent[area_id, at] < self._due(area_id, at))
            if last := next(short, None):
                lacking[area_id] = last
        return lacking

    @cached_property
    def _timetable(self) -> list[datetime]:
        """Every period from the first with a sketch to the last, unless they are too many."""
        if not self.starts:
            return []
        period = timedelta(seconds=self._survey.period)
        count = (self.starts[-1] - self.starts[0]) // period + 1
        if count * len(self.areas) > 2 * MOST_SKETCHES:
            return self.starts
        return [self.starts[0] + number * period for number in range(count)]

    def _due(self, area_id: int, start: datetime) -> int:
        return sum(since <= start < until for since, until in self._services[area_id])

    @cached_property
    def _services(self) -> dict[int, list[tuple[datetime, datetime]]]:
        """By area, from when and until when each sensor should have sent sketches.

        One that sent any in the range is due in all of it, or its periods could not be compared.
        """
        heard, services = {entry.sensor_id for entry in self._entries}, defaultdict(list)
        sensors = self._survey.sensors.annotate(first=Min("releases__start"))
        for pk, area_id, deleted_at, revoked_at, *begun in sensors.values_list(
            "pk", "area", "area__deleted_at", "revoked_at", "enrolled_at", "first"
        ):
            since, until = min(filter(None, begun), default=_NEVER), revoked_at or deleted_at
            services[area_id].append((_EVER, _NEVER) if pk in heard else (since, until or _NEVER))
        return services

    @cached_property
    def _entries(self) -> list[_Entry]:
        rows = self._releases.order_by("start", "pk")
        return [
            _Entry(area, sensor, start, Sketch.parse(bytes(data)))
            for area, sensor, start, data in rows.values_list(
                "sensor__area", "sensor", "start", "data"
            )
        ]

    @cached_property
    def _by_area(self) -> dict[int, list[_Entry]]:
        return _grouped(self._entries, lambda entry: entry.area_id)

    @cached_property
    def _spent(self) -> list[float]:
        by_sensor = self._releases.values("sensor").annotate(spent=Sum("epsilon_spent"))
        return [row["spent"] for row in by_sensor]

    def _of(self, area: Area | None) -> list[_Entry]:
        return self._by_area.get(area.pk, []) if area else self._entries

    def _day_of(self, start: datetime) -> date:
        middle = start + timedelta(seconds=self._survey.period / 2)
        return middle.astimezone(self._survey.area_set.zone).date()


def _grouped(entries: Iterable[_Entry], key: Callable[[_Entry], Key]) -> dict[Key, list[_Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return dict(groups)


def _marked(result: Result, lacks_sketches: bool) -> Result:
    return replace(result, partial=True) if lacks_sketches else result


def _result(estimator: Callable[..., Estimate], *groups: list[_Entry]) -> Result:
    if not all(groups):
        return Result(None, "There is no sketch for this range.")
    partial = any(entry.sketch.partial for group in groups for entry in group)
    try:
        estimate = estimator(*([entry.sketch for entry in group] for group in groups))
    except sketches.Unreadable as error:
        return Result(None, str(error), partial)
    return Result(estimate, partial=partial)
