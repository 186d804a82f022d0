"""Which public areas a Geocookie has been in or near.

Work is paid for, out of a fixed allowance, before it is done, and costs the same whether or not
it is cached. An area that the allowance does not reach is named as untested, never left out.
"""

from dataclasses import dataclass, field
from typing import Any

from areas.catalog.models import Area, AreaSet
from areas.common.errors import Refusal
from areas.places import cells
from protocol.errors import ProtocolError
from protocol.geocookie import Geocookie, TooLarge
from protocol.geocookie.cookies import chance_of_any
from protocol.geocookie.geohashes import MOST_CELLS, Raster, Run, count

MOST_AREAS = 1000
MOST_METRES = 5000
MOST_WORK = 200_000
"""In cells, for one request."""
MOST_RATE = 0.5
_WORK_TO_START, _WORK_TO_WIDEN = 50, 2


@dataclass
class Matches:
    false_positive_rate: float
    places: list[dict[str, Any]] = field(default_factory=list)
    untested: list[dict[str, Any]] = field(default_factory=list)


def open_sets(set_id: int | None) -> list[int]:
    sets = AreaSet.objects.filter(geocookies=True)
    if set_id is not None:
        sets = sets.filter(pk=set_id)
    if found := list(sets.values_list("pk", flat=True)):
        return found
    raise Refusal("No area set here answers Geocookies.", "not_found", 404)


def match(cookie: Geocookie, set_ids: list[int], metres: float) -> Matches:
    matches, search = Matches(cookie.false_positive_rate), _Search(cookie, metres)
    if matches.false_positive_rate > MOST_RATE:
        raise Refusal(
            "The Geocookie has so many bits set that it covers most of the world; start a new one.",
            "saturated",
        )
    for set_id, area_id, name, revision in _public_areas(set_ids):
        area = {"set": set_id, "id": area_id, "name": name}
        try:
            if found := search.relation(cells.Key(area_id, revision)):
                matches.places.append(area | found)
        except ProtocolError:
            matches.untested.append(area)
    return matches


def _public_areas(set_ids: list[int]) -> list[tuple[int, int, str, int]]:
    public = Area.objects.filter(area_set__in=set_ids, public=True)
    rows = public.values_list("area_set", "pk", "name", "area_set__revision")
    if len(areas := list(rows[: MOST_AREAS + 1])) > MOST_AREAS:
        raise Refusal(
            f"One request tests at most {MOST_AREAS:,} public areas; "
            "ask with ?set= about a set that has fewer.",
            "too_many_areas",
        )
    return areas


class _Search:
    def __init__(self, cookie: Geocookie, metres: float) -> None:
        self.cookie, self.metres, self.rate = cookie, metres, cookie.cell_rate
        self.rasters = [Raster(length) for length in cookie.lengths]
        self.allowance = MOST_WORK

    def relation(self, key: cells.Key) -> dict[str, Any] | None:
        self._pay(sum(_WORK_TO_START + cells.cost(key, raster) for raster in self.rasters))
        inside = {raster: cells.runs(key, raster) for raster in self.rasters}
        if found := self._test("in", inside):
            return found
        return self._test("near", self._widened(inside)) if self.metres else None

    def _widened(self, inside: dict[Raster, list[Run]]) -> dict[Raster, list[Run]]:
        steps = sum(raster.steps_to_widen(runs, self.metres) for raster, runs in inside.items())
        self._pay(_WORK_TO_WIDEN * steps)
        wide = {raster: raster.widened(runs, self.metres) for raster, runs in inside.items()}
        self._pay(sum(map(count, wide.values())))
        return wide

    def _test(self, relation: str, region: dict[Raster, list[Run]]) -> dict[str, Any] | None:
        names = (name for raster, runs in region.items() for name in raster.names(runs))
        if not any(map(self.cookie.holds, names)):
            return None
        chance = chance_of_any(self.rate, sum(map(count, region.values())))
        return {"relation": relation, "false_chance": chance}

    def _pay(self, work: int) -> None:
        # The cap on one payment keeps one large area from starving all those after it.
        if work > min(self.allowance, MOST_CELLS):
            raise TooLarge
        self.allowance -= work
