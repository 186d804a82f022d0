"""One device's walks, side by side. No I/O and no clock.

A walk (see visit_rules.py) is in one area at a time, and each outcome steps every walk once: with
the area that the walk follows if the outcome names it, and otherwise as "outside". The two
settings of `overlaps` differ only in an area that no walk follows yet. Where overlaps count, it
gets a walk of its own, so other areas cannot affect it. Where areas exclude each other, it goes to
the walk that there is, and competes with that walk's stay.

Each outcome says which setting its filter was built with. So a visit goes on across a change of
the setting, and a replay of old outcomes treats them as they were treated at first.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from areas.presence.visit_rules import Gap, Rules, Stamp, Stay, Walk


class Step(NamedTuple):
    """What one report said."""

    time: datetime
    area_ids: Collection[int]
    counts_overlaps: bool
    filter_revision: int | None = None
    set_revision: int | None = None

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.time, self.filter_revision, self.set_revision)


@dataclass
class Walks:
    last_at: datetime | None = None
    each: list[Walk] = field(default_factory=list)
    """Those that follow an area. No two follow the same one."""
    before: Stamp | None = None
    """Of the report before the next step, even where a replay begins after it."""

    def step(self, rules: Rules, step: Step) -> list[Stay]:
        """Takes the next report, and returns the stays that it shows to have ended."""
        if self.last_at and step.time <= self.last_at:
            return []  # of several reports for one instant, the first counts
        shares = self._share_out(step)
        before, self.before = self.before, step.stamp
        # What an older release has read gets no reason, since its events were told with none.
        gap = Gap(before, self.before) if before and step.set_revision is not None else None
        ended = [stay for walk, area in shares for stay in walk.step(rules, step.time, area, gap)]
        self.last_at, self.each = step.time, [walk for walk, _ in shares if walk.follows()]
        if len(begun := [walk for walk in self.each if walk.last_at == step.time]) > 1:
            for walk in begun:
                if walk.stay and walk.stay.confirmed_at == step.time:
                    walk.stay = replace(walk.stay, accompanied=True)
        return ended

    def _share_out(self, step: Step) -> list[tuple[Walk, int | None]]:
        """Every walk, old or new, with the area that it is to be stepped with."""
        named = set(step.area_ids)
        shares = [(w, next((a for a in w.follows() if a in named), None)) for w in self.each]
        new = sorted(named - {area_id for _, area_id in shares})
        if new and shares and not step.counts_overlaps:
            # There are several only just after the set has stopped counting overlaps.
            rival = max(self.each, key=lambda walk: _standing(walk, step.time))
            return [(walk, new[0] if walk is rival else None) for walk in self.each]
        return [*shares, *((Walk(self.last_at), area_id) for area_id in new)]

    def frozen(self) -> dict[str, Any]:
        each = [_plain(vars(w) | {"stay": w.stay and _plain(vars(w.stay))}) for w in self.each]
        revisions = list(self.before[1:]) if self.before else []
        return _plain({"last_at": self.last_at, "each": each, "revisions": revisions})

    @classmethod
    def thawed(cls, state: dict[str, Any], due_at: datetime | None) -> "Walks":
        """Release 0.1.0 stored a single walk as the whole state, and its `due_at` beside it."""
        each = []
        for values in state.get("each", [state]):
            stay = Stay(**_timed(values["stay"])) if values.get("stay") else None
            each.append(Walk(**{"due_at": due_at, **_timed(values), "stay": stay}))
        last_at = _timed(state).get("last_at")
        before = Stamp(last_at, *state.get("revisions", ())) if last_at else None
        return cls(last_at, [walk for walk in each if walk.follows()], before)


def _standing(walk: Walk, time: datetime) -> tuple[bool, bool, datetime, int]:
    """Highest for the newest stay, among the walks that a replay has reached."""
    area_id, since = next(iter(walk.follows().items()))
    return bool(walk.last_at and walk.last_at < time), bool(walk.stay), since, area_id


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    return {name: v.isoformat() if isinstance(v, datetime) else v for name, v in values.items()}


def _timed(values: dict[str, Any]) -> dict[str, Any]:
    times = (name for name, v in values.items() if v and name.endswith(("_at", "_since")))
    return values | {name: datetime.fromisoformat(values[name]) for name in times}
