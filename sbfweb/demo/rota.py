"""Where each van is at any moment. It reads no clock, and every run gives the same answer.

Three shifts load at the hub from Monday to Saturday, call at some depots, and take their vans
home. On each of those days one van is late at the hub. Pool vans stand at a depot unless they are
on an errand, so some vans are inside at any hour.
"""

import json
import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from importlib.resources import files
from random import Random
from typing import NamedTuple
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Brussels")
HUB, POOL = "Brussels hub", "Pool"
SHIFTS = {"Early shift": time(6), "Late shift": time(14), "Night shift": time(22)}
"""When each group is due at the hub."""
WORKING_DAYS = 6
DEPOTS: dict[str, tuple[float, float]] = {
    feature["properties"]["name"]: tuple(reversed(feature["geometry"]["coordinates"]))
    for feature in json.loads((files("sbfweb.demo") / "depots.geojson").read_bytes())["features"]
}
ON_THE_ROAD = (50.75, 4.55)
"""All places outside the depots give the same answer, so one will do."""
_SATURDAY = 5
_KM_A_DEGREE, _KM_A_MINUTE = (111, 70), 1.1


class Van(NamedTuple):
    name: str
    group: str
    towns: tuple[str, ...]
    """Its round. A pool van stands in the first."""


VANS = (
    Van("Sprinter 1", "Early shift", ("Ghent", "Bruges", "Kortrijk")),
    Van("Sprinter 2", "Early shift", ("Antwerp", "Turnhout", "Hasselt")),
    Van("Sprinter 3", "Early shift", ("Namur", "Libramont")),
    Van("Sprinter 4", "Early shift", ("Mons", "Charleroi", "Namur")),
    Van("Transit 5", "Late shift", ("Antwerp", "Ghent", "Bruges")),
    Van("Transit 6", "Late shift", ("Hasselt", "Liège", "Namur")),
    Van("Transit 7", "Late shift", ("Charleroi", "Mons", "Kortrijk")),
    Van("Transit 8", "Late shift", ("Turnhout", "Antwerp")),
    Van("Crafter 9", "Night shift", ("Liège", "Libramont")),
    Van("Crafter 10", "Night shift", ("Kortrijk", "Ghent", "Antwerp")),
    Van("Kangoo 11", POOL, ("Antwerp", "Turnhout")),
    Van("Kangoo 12", POOL, ("Antwerp", "Ghent")),
    Van("Kangoo 13", POOL, ("Liège", "Hasselt")),
    Van("Kangoo 14", POOL, ("Ghent", "Bruges")),
)
BROKEN = Van("Ducato 15", "Couriers", ("Charleroi", "Namur", "Mons"))
"""It keeps office hours, until its tracker fails."""


class Stop(NamedTuple):
    depot: str
    arrives: datetime
    leaves: datetime


def position(van: Van, moment: datetime) -> tuple[float, float]:
    here = next(stops(van, moment, moment), None)
    return DEPOTS[here.depot] if here and moment < here.leaves else ON_THE_ROAD


def stops(van: Van, start: datetime, end: datetime) -> Iterator[Stop]:
    """Those that reach into this stretch, in order. A pool van's stand is cut at midnight."""
    for day in days(start - timedelta(days=1), end):
        yield from (stop for stop in _day(van, day) if stop.leaves > start and stop.arrives <= end)


def days(start: datetime, end: datetime) -> list[date]:
    first, last = (moment.astimezone(ZONE).toordinal() for moment in (start, end))
    return list(map(date.fromordinal, range(first, last + 1)))


def at(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock, ZONE).astimezone(UTC)


@lru_cache(maxsize=1024)
def _day(van: Van, day: date) -> list[Stop]:
    chance = Random(f"{van.name} {day}")
    depots = [f"{town} depot" for town in van.towns]
    if van.group == POOL:
        return _errand(van, day, depots, chance)
    if day.weekday() >= WORKING_DAYS:
        return []
    off = chance.uniform(25, 50) if van == _late_on(day) else -chance.uniform(4, 25)
    arrives = at(day, SHIFTS.get(van.group, time(9))) + _minutes(off)
    found = [Stop(HUB, arrives, arrives + _minutes(chance.uniform(40, 65)))]
    depots = depots[:: chance.choice((1, -1))]
    for depot in depots[:1] if day.weekday() == _SATURDAY else depots:
        found.append(_next(found[-1], depot, chance, 240 / len(depots)))
    return found


def _errand(van: Van, day: date, depots: list[str], chance: Random) -> list[Stop]:
    """Pool vans go out on different days, so that most of them are at home."""
    (home, away), start, end = depots, at(day, time()), at(day + timedelta(days=1), time())
    if day.weekday() >= _SATURDAY or (day.toordinal() + VANS.index(van)) % 2:
        return [Stop(home, start, end)]
    morning = Stop(home, start, at(day, time(8)) + _minutes(chance.uniform(0, 150)))
    visit = _next(morning, away, chance, 240)
    return [morning, visit, _next(visit, home, chance, 0)._replace(leaves=end)]


def _next(last: Stop, depot: str, chance: Random, usual_minutes: float) -> Stop:
    sides = zip(DEPOTS[last.depot], DEPOTS[depot], _KM_A_DEGREE, strict=True)
    km = math.hypot(*((here - there) * scale for here, there, scale in sides))
    arrives = last.leaves + _minutes(km / _KM_A_MINUTE * chance.uniform(1, 1.3))
    return Stop(depot, arrives, arrives + _minutes(usual_minutes * chance.uniform(0.7, 1.3)))


def _late_on(day: date) -> Van:
    return Random(str(day)).choice([van for van in VANS if van.group in SHIFTS])


def _minutes(count: float) -> timedelta:
    return timedelta(seconds=round(60 * count))
