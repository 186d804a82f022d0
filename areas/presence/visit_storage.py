"""Replacing stored visits with newly derived ones, and turning the difference into events."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from operator import attrgetter

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common import sql
from areas.presence.event_storage import announce, retract
from areas.presence.models import Event, Visit, unerased
from areas.presence.visit_rules import Stay

_TIMES = ("confirmed_at", "last_seen_at", "dwelt_at", "exited_at")
_STATE = (*_TIMES, "end", "accompanied", "start")
_SPANS_A_QUERY = 1000
_LAST = datetime.max.replace(tzinfo=UTC)
# CROSS JOIN makes SQLite look the visits up by span, and not the other way round.
_WITHIN = f"""
    SELECT {unerased(Visit)}, id, device_id, area_id, "end", accompanied, start,
        entered_at, {", ".join(_TIMES)}
    FROM (VALUES {{}}) AS span CROSS JOIN presence_visit
    WHERE device_id = span.column1 AND entered_at BETWEEN span.column2 AND span.column3
"""

_Key = tuple[int, datetime, int]
"""A visit: its device, when it entered, and its area."""
_Fact = tuple[datetime, datetime, str, int, int, str]
"""An event: time, entered_at, type, device, area and reason. Facts sort as Event.IN_ORDER."""


@dataclass(frozen=True)
class Rewrite:
    """Stays that replace all of a device's visits that began at `since` or later."""

    device_id: int
    since: datetime
    since_by_area: Mapping[int, datetime]
    """Exceptions. One before `since` is the start of that area's last visit or run until then."""
    stays: list[Stay] = field(default_factory=list)

    def covers(self, area_id: int, time: datetime) -> bool:
        return time >= self.since_by_area.get(area_id, self.since)


def store(area_set: AreaSet, rewrites: list[Rewrite]) -> None:
    old, row_ids = _stored(rewrites)
    new = {_key(r.device_id, stay): stay for r in rewrites for stay in r.stays}
    for hidden in (row_ids.keys() & new.keys()) - old.keys():
        erase_visit(hidden)  # the same track has come again, before a worker got to this row
    if gone := [row_ids[key] for key in old.keys() - new.keys()]:
        Visit.objects.filter(pk__in=gone).delete()
    _save(area_set, {key: stay for key, stay in new.items() if old.get(key) != stay})
    before, after = _facts(old), _facts(new)
    if before != after:
        _announce(area_set, sorted(after - before), before - after)


def erase_visit(key: _Key) -> None:
    """With its events, and with no word to anyone."""
    for model in (Event, Visit):
        model._base_manager.filter(**dict(zip(Visit.KEY, key, strict=True))).delete()


def _key(device_id: int, stay: Stay) -> _Key:
    return device_id, stay.entered_at, stay.area_id


def _stored(rewrites: list[Rewrite]) -> tuple[dict[_Key, Stay], dict[_Key, int]]:
    """The ids include those of visits that an Erasure hides."""
    stays, row_ids = {}, {}
    by_device = {rewrite.device_id: rewrite for rewrite in rewrites}
    spans = [span for rewrite in rewrites for span in _spans(rewrite)]
    for start in range(0, len(spans), _SPANS_A_QUERY):
        some = spans[start : start + _SPANS_A_QUERY]
        statement = _WITHIN.format(", ".join(["(%s, %s, %s)"] * len(some)))
        rows = sql.run(statement, [value for span in some for value in span])
        for is_shown, pk, device_id, area_id, end, accompanied, began, *times in rows:
            entered, confirmed, seen, dwelt, exited = map(sql.moment, times)
            state = (confirmed, seen, dwelt, exited, end, bool(accompanied), began)
            stay = Stay(area_id, entered, *state)
            if by_device[device_id].covers(area_id, entered):
                row_ids[key := _key(device_id, stay)] = pk
                if is_shown:
                    stays[key] = stay
    return stays, row_ids


def _spans(rewrite: Rewrite) -> Iterator[tuple[int, datetime, datetime]]:
    """Not all since the oldest start: a long visit may hold thousands to other areas."""
    yield rewrite.device_id, rewrite.since, _LAST
    for start in {time for time in rewrite.since_by_area.values() if time < rewrite.since}:
        yield rewrite.device_id, start, start


def _save(area_set: AreaSet, stays: dict[_Key, Stay]) -> None:
    now, state_of = timezone.now(), attrgetter(*_STATE)
    rows = [
        (*key, *state_of(stay), _seconds(stay), now, area_set.pk) for key, stay in stays.items()
    ]
    others = (*_STATE, "seconds", "received_at", "area_set_id")
    sql.upsert(Visit._meta.db_table, Visit.KEY, others, rows)


def _seconds(stay: Stay) -> float:
    return ((stay.exited_at or stay.last_seen_at) - stay.entered_at).total_seconds()


def _facts(stays: dict[_Key, Stay]) -> set[_Fact]:
    return {
        (time, entered_at, kind, device_id, stay.area_id, reason)
        for (device_id, entered_at, _), stay in stays.items()
        for kind, time, reason in stay.events()
    }


def _announce(area_set: AreaSet, added: list[_Fact], undone: set[_Fact]) -> None:
    retract(_events(undone))
    names = ("time", "entered_at", "type", "device_id", "area_id", "reason")
    announce([Event(area_set=area_set, **dict(zip(names, fact, strict=True))) for fact in added])


def _events(facts: set[_Fact]) -> list[Event]:
    if not facts:
        return []
    keys = {(device, entered_at, area, kind) for _, entered_at, kind, device, area, _ in facts}
    near = Event.objects.filter(
        device__in={key[0] for key in keys}, entered_at__gte=min(key[1] for key in keys)
    )
    return [e for e in near if (e.device_id, e.entered_at, e.area_id, e.type) in keys]
