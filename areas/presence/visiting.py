"""One device's answers, in order of time observed, to its visits. No I/O and no clock.

A visit starts at the first of an unbroken run of answers from an area, once that run has lasted
the enter delay. It ends at the first answer from elsewhere, unless the device is back within the
exit delay and entered no other area meanwhile; or at the last answer, if silence follows.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple


class Rules(NamedTuple):
    enter_delay: timedelta
    exit_delay: timedelta
    dwell_time: timedelta
    silence_timeout: timedelta


@dataclass(frozen=True)
class Stay:
    area_id: int
    entered_at: datetime
    confirmed_at: datetime
    last_seen_at: datetime
    dwelt_at: datetime | None = None
    exited_at: datetime | None = None
    end: str = ""

    def events(self) -> set[tuple[str, datetime, str]]:
        """Each as its type, time and reason."""
        times = [("enter", self.entered_at, ""), ("dwell", self.dwelt_at, "")]
        return {(t, at, why) for t, at, why in [*times, ("exit", self.exited_at, self.end)] if at}


@dataclass
class Walk:
    """All that the answers so far leave for later ones to depend on."""

    last_at: datetime | None = None
    stay: Stay | None = None
    left_at: datetime | None = None
    """The first answer from elsewhere since the device was last seen in the stay's area."""
    nearing: int | None = None
    nearing_since: datetime | None = None

    def step(self, rules: Rules, time: datetime, area_id: int | None) -> list[Stay]:
        """Takes the next answer, and returns the stays that it shows to have ended."""
        if self.last_at and time <= self.last_at:
            return []  # of several answers for one instant, the first counts
        deadline = self.deadline(rules)
        ended = self._end() if deadline and time > deadline else []
        if self.last_at and time - self.last_at > rules.silence_timeout:
            self.nearing = self.nearing_since = None
        self.last_at = time
        if not (self.stay and self.stay.area_id == area_id):
            ended += self._elsewhere(rules, time, area_id)
        if self.stay and self.stay.area_id == area_id:
            self._seen(rules, self.stay, time)
        return ended

    def deadline(self, rules: Rules) -> datetime | None:
        """When the stay is over, unless an answer comes first."""
        if not (self.stay and self.last_at):
            return None
        silent = self.last_at + rules.silence_timeout
        return min(silent, self.left_at + rules.exit_delay) if self.left_at else silent

    def ending(self) -> Stay | None:
        """The stay as it stands once its deadline has passed."""
        if self.stay is None:
            return None
        if self.left_at:
            return replace(self.stay, exited_at=self.left_at, end="left")
        return replace(self.stay, exited_at=self.stay.last_seen_at, end="timeout")

    def _end(self) -> list[Stay]:
        ended, self.stay, self.left_at = self.ending(), None, None
        return [ended] if ended else []

    def _elsewhere(self, rules: Rules, time: datetime, area_id: int | None) -> list[Stay]:
        if self.stay:
            self.left_at = self.left_at or time
        if area_id != self.nearing or self.nearing_since is None:
            self.nearing, self.nearing_since = area_id, time
        if area_id is None or time - self.nearing_since < rules.enter_delay:
            return []
        ended = self._end()
        self.stay = Stay(area_id, self.nearing_since, time, time)
        return ended

    def _seen(self, rules: Rules, stay: Stay, time: datetime) -> None:
        dwells_at = stay.entered_at + rules.dwell_time
        dwelt_at = stay.dwelt_at or (dwells_at if time >= dwells_at else None)
        self.stay = replace(stay, last_seen_at=time, dwelt_at=dwelt_at)
        self.left_at = self.nearing = self.nearing_since = None
