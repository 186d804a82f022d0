"""The newest good fix of one source, for as long as it is plausible. It is held in memory only.

Silence says little, since an app sends nothing while its phone lies still. So a fix stands until
it is `max_age` old, or a newer good one replaces it. Nothing here looks at where a fix lies: the
provider sees whether a report comes, and would learn from that what was looked at.

A fix's time orders it and gives its age, but comes from a clock that may be wrong. One message
cannot tell a slow clock from a backlog. Two can: a backlog arrives faster than it was recorded,
while the times of a wrong clock keep in step with ours.
"""

import math
import threading
from collections.abc import Iterable
from typing import NamedTuple

from protocol.client import clock
from protocol.client.live.owner_messages import Notes
from protocol.client.terms import DEFAULT_MAX_ACCURACY
from protocol.formats.fixes import SourceFix

_IN_STEP_WITHIN, _IN_STEP_FOR = 10, 30


class _Held(NamedTuple):
    fix: SourceFix
    until: float
    """By the boot clock, as are all moments here that are not the source's."""


class Latest:
    def __init__(self, max_age: float, notes: Notes) -> None:
        self.max_accuracy = DEFAULT_MAX_ACCURACY
        self.notes = notes
        self._max_age = max_age
        self._lock = threading.Lock()
        self._held: _Held | None = None
        self._newest = -math.inf
        """The source's time of the last good fix."""
        self._was_ahead = False
        self._pace: tuple[float, float] | None = None
        """The source's clock less the boot clock, and since when that has held."""

    def offer(self, fixes: Iterable[SourceFix], *, is_stored: bool = False) -> None:
        """Takes one message. A stored one, as a broker keeps, is no sign of life."""
        now, wall = clock.uptime(), clock.wall()
        timed = [(one.time.timestamp() if one.time else None, one) for one in fixes]
        if is_stored:
            timed = [(at, one) for at, one in timed if at and at <= wall + clock.TOLERANCE]
        times = [at for at, _ in timed if at is not None]
        timed.sort(key=lambda pair: wall if pair[0] is None else pair[0])
        with self._lock:
            if times and not is_stored and self._is_in_step(max(times), now):
                wall = max(times)
                if self._newest > wall + 2 * _IN_STEP_WITHIN:  # that clock has been put back
                    self._newest = -math.inf
            problems = [self._take(one, at, now, wall) for at, one in timed]
        if problems and problems[-1]:
            self.notes.say(problems[-1])

    def locate(self) -> tuple[float, float, float | None] | None:
        with self._lock:
            if self._held and clock.uptime() > self._held.until:
                self._held = None
            return self._held.fix[:3] if self._held else None

    def _is_in_step(self, stated: float, now: float) -> bool:
        if self._pace is None or abs(stated - now - self._pace[0]) > _IN_STEP_WITHIN:
            self._pace = stated - now, now
        return now - self._pace[1] >= _IN_STEP_FOR

    def _take(self, found: SourceFix, stated: float | None, now: float, wall: float) -> str | None:
        """Returns what the owner should know, if the fix is not used."""
        at = wall if stated is None else stated
        is_ahead = at > wall + clock.TOLERANCE
        # A time in the future must not shut out the true ones that follow it.
        if stated is not None and at < self._newest and (is_ahead or not self._was_ahead):
            return None
        if (age := max(0, wall - at)) > self._max_age:
            return "A fix is older than --max-age, and was ignored. Is the phone's clock right?"
        if (found.accuracy or 0) > self.max_accuracy:
            return f"A fix is vaguer than the {self.max_accuracy:g} m that the area set allows."
        self._held = _Held(found, now - age + self._max_age)
        self._newest, self._was_ahead = -math.inf if stated is None else at, is_ahead
        return None
