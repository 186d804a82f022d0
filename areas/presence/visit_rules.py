"""One device's outcomes, in order of time observed, to its visits. No I/O and no clock.

A visit starts at the first of an unbroken run of outcomes from an area, once that run has lasted
the enter delay. It ends at the first outcome from elsewhere, once a second one bears that out and
the exit delay has passed; or at the last outcome, if silence follows; or with its area.
Its start and its end each fall in a gap between two reports. If the area opened, closed or moved in
that gap, or the gap was a silence, that is their reason. Reasons never change a time.

Devices report on a clock, a little early or late each time. So every delay is rounded up to whole
intervals and judged halfway between two ticks, where jitter cannot change the outcome.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

from areas.devices import liveness
from areas.presence.event_types import End, Start, Type


class Stamp(NamedTuple):
    """When a report was made, and the revisions of its Outcome. Older releases kept none."""

    time: datetime
    filter_revision: int | None = None
    set_revision: int | None = None


class Gap(NamedTuple):
    before: Stamp
    after: Stamp


class Areas(Protocol):
    def was_closed(self, area_id: int, stamp: Stamp) -> bool: ...

    def has_moved(self, area_id: int, before: Stamp, after: Stamp) -> bool: ...


class Rules(NamedTuple):
    interval: timedelta
    enter_delay: timedelta
    exit_delay: timedelta
    dwell_time: timedelta
    silence_timeout: timedelta
    deleted_at: Mapping[int, datetime]
    """By area."""
    former: tuple[timedelta, datetime] | None = None
    """A longer interval, which may follow this device's outcomes until that time."""
    areas: Areas | None = None
    stops: Callable[[], Sequence[datetime]] = tuple
    """Gives the times at which this device was revoked, or its phone replaced."""

    def end_of_silence(self, since: datetime, until: datetime) -> str:
        was_stopped = any(since <= stop <= until for stop in self.stops())
        return End.REVOKED.value if was_stopped else End.TIMEOUT.value

    def start_in(self, gap: Gap | None, area_id: int | None) -> str:
        if not (gap and area_id and self.areas):
            return ""
        if gap.after.time - gap.before.time > self.silence_after(gap.before.time):
            return Start.SILENCE.value
        if self.areas.has_moved(area_id, *gap):
            return Start.MOVED.value
        return Start.OPENED.value if self.areas.was_closed(area_id, gap.before) else ""

    def end_in(self, gap: Gap | None, area_id: int) -> str:
        if not (gap and self.areas):
            return End.LEFT.value
        if self.areas.was_closed(area_id, gap.after):
            return End.CLOSED.value
        return End.MOVED.value if self.areas.has_moved(area_id, *gap) else End.LEFT.value

    def beyond(self, delay: timedelta) -> timedelta:
        return liveness.beyond(delay, self.interval)

    def has_lasted(self, delay: timedelta, span: timedelta, step: timedelta) -> bool:
        """Whether outcomes that span this long, the last two `step` apart, fill the delay."""
        if step <= self.interval / 2:  # not ticks: the device reports faster than it is asked to
            return span >= delay
        return span >= self.beyond(delay) - self.interval

    @property
    def silence(self) -> timedelta:
        return liveness.silence(self.silence_timeout, self.interval)

    def silence_after(self, time: datetime) -> timedelta:
        return self._longest_silence if self.former and time <= self.former[1] else self.silence

    @property
    def _longest_silence(self) -> timedelta:
        interval = max(self.former[0], self.interval) if self.former else self.interval
        return max(liveness.silence(self.silence_timeout, interval), self.silence)

    @property
    def reach(self) -> timedelta:
        """An outcome cannot change an exit, or the start of a run, that is longer ago than this."""
        return self._longest_silence + self.beyond(max(self.enter_delay, self.exit_delay))


@dataclass(frozen=True)
class Stay:
    area_id: int
    entered_at: datetime
    confirmed_at: datetime
    """No outcome after this time can undo the enter."""
    last_seen_at: datetime
    dwelt_at: datetime | None = None
    exited_at: datetime | None = None
    end: str = ""
    accompanied: bool = False
    """Another walk was under way when it was confirmed."""
    start: str = ""

    def events(self) -> set[tuple[str, datetime, str]]:
        """Each as its type, time and reason."""
        times = {Type.ENTER: self.entered_at, Type.DWELL: self.dwelt_at, Type.EXIT: self.exited_at}
        reasons = {Type.ENTER: self.start, Type.EXIT: self.end}
        return {(kind.value, at, reasons.get(kind, "")) for kind, at in times.items() if at}


@dataclass
class Walk:
    """All that the outcomes so far leave for later ones to depend on."""

    last_at: datetime | None = None
    stay: Stay | None = None
    left_at: datetime | None = None
    """The first outcome from elsewhere since the device was last seen in the stay's area."""
    nearing: int | None = None
    nearing_since: datetime | None = None
    due_at: datetime | None = None
    """When the server's clock may end the stay. None if it has. The rules do not read it."""
    left_because: str = End.LEFT.value
    nearing_because: str = ""

    def follows(self) -> dict[int, datetime]:
        """The stay's area and then the one that is being neared, each with its first outcome."""
        areas = {self.stay.area_id: self.stay.entered_at} if self.stay else {}
        if self.nearing and self.nearing_since:
            areas.setdefault(self.nearing, self.nearing_since)
        return areas

    def step(
        self, rules: Rules, time: datetime, area_id: int | None, gap: Gap | None = None
    ) -> list[Stay]:
        """Takes the next outcome, and returns the stays that it shows to have ended."""
        if self.last_at and time <= self.last_at:
            return []  # of several outcomes for one instant, the first counts
        ended = []
        while (deadline := self.deadline(rules)) and time > deadline:
            ended.append(self._end(rules, deadline))
        step = time - (self.last_at or time)
        if step > rules.silence_after(time - step):
            self.nearing = self.nearing_since = None
        if self.stay and self.stay.area_id != area_id and self._is_passing_through(rules):
            ended.append(self._end(rules, time))
        self.last_at = time
        if not (self.stay and self.stay.area_id == area_id):
            ended += self._elsewhere(rules, time, step, area_id, gap)
        if self.stay and self.stay.area_id == area_id:
            self._seen(rules, self.stay, time, step)
        return ended

    def deadline(self, rules: Rules) -> datetime | None:
        """When the stay is over, unless an outcome comes first."""
        if not (self.stay and self.last_at):
            return None
        deadline = self.last_at + rules.silence_after(self.last_at)
        if self.left_at and self.last_at > self.left_at:
            deadline = min(deadline, self.left_at + rules.beyond(rules.exit_delay))
        return min(deadline, rules.deleted_at.get(self.stay.area_id, deadline))

    def stays_at(self, rules: Rules, time: datetime) -> list[Stay]:
        """The stay, and any that follows it, as they stand if no outcome comes until `time`."""
        walk, ended = replace(self), []
        while (deadline := walk.deadline(rules)) and time >= deadline:
            ended.append(walk._end(rules, deadline))
        return [*ended, walk.stay] if walk.stay else ended

    def _is_passing_through(self, rules: Rules) -> bool:
        """The last outcome would have begun a visit, had it not been a lone one from elsewhere."""
        return self.nearing is not None and not rules.enter_delay

    def _end(self, rules: Rules, time: datetime) -> Stay:
        assert self.stay
        if self.left_at:
            ended = replace(self.stay, exited_at=self.left_at, end=self.left_because)
        elif rules.deleted_at.get(self.stay.area_id) == time:
            ended = replace(
                self.stay, exited_at=max(time, self.stay.last_seen_at), end=End.DELETED.value
            )
        else:
            seen = self.stay.last_seen_at
            ended = replace(self.stay, exited_at=seen, end=rules.end_of_silence(seen, time))
        self.stay = self.left_at = None
        if self.nearing and self.nearing_since and self._is_passing_through(rules):
            since = self.nearing_since
            self.stay = Stay(self.nearing, since, time, since, start=self.nearing_because)
            self.nearing = self.nearing_since = None
        return ended

    def _elsewhere(
        self, rules: Rules, time: datetime, step: timedelta, area_id: int | None, gap: Gap | None
    ) -> list[Stay]:
        since = self.nearing_since if self.nearing_since and area_id == self.nearing else time
        enters = area_id is not None and rules.has_lasted(rules.enter_delay, time - since, step)
        ended = []
        if self.stay:
            if not self.left_at:
                self.left_at, self.left_because = time, rules.end_in(gap, self.stay.area_id)
            is_gone = enters or rules.has_lasted(rules.exit_delay, time - self.left_at, step)
            if is_gone and (time > self.left_at or not rules.exit_delay):
                self.nearing = None
                ended.append(self._end(rules, time))
        self.nearing, self.nearing_since = area_id, since
        if since == time:
            self.nearing_because = rules.start_in(gap, area_id)
        if area_id is not None and enters and self.stay is None:
            self.stay = Stay(area_id, since, time, time, start=self.nearing_because)
        return ended

    def _seen(self, rules: Rules, stay: Stay, time: datetime, step: timedelta) -> None:
        dwelt_at = stay.dwelt_at
        if not dwelt_at and rules.has_lasted(rules.dwell_time, time - stay.entered_at, step):
            dwelt_at = min(stay.entered_at + rules.dwell_time, time)
        self.stay = replace(stay, last_seen_at=time, dwelt_at=dwelt_at)
        self.left_at = self.nearing = self.nearing_since = None
