"""Whether a device is still heard from. It goes by when reports arrived, not by their dates."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device

REPORTING, LATE, SILENT, NOT_YET = "reporting", "late", "silent", "not yet"
STATES = (REPORTING, LATE, SILENT, NOT_YET)
_LEAST_LATENESS = timedelta(seconds=30)
_NEVER = datetime.max.replace(tzinfo=UTC)


def beyond(delay: timedelta, interval: timedelta) -> timedelta:
    """The time by which the tick that ends this delay has surely come."""
    return interval * (math.ceil(delay / interval) + 0.5)


def silence(timeout: timedelta, interval: timedelta) -> timedelta:
    """How long after its last report a device is silent, and its visit is over."""
    return beyond(max(timeout, 3 * interval), interval)


class Limits(NamedTuple):
    late_before: datetime
    silent_before: datetime

    @classmethod
    def of(cls, area_set: AreaSet, seconds: int, now: datetime) -> "Limits":
        """Late is two missed reports. Silent is what would end a visit."""
        interval = timedelta(seconds=seconds)
        longest = silence(timedelta(seconds=area_set.silence_timeout), interval)
        return cls(now - min(max(2.5 * interval, _LEAST_LATENESS), longest), now - longest)


def former_until(area_set: AreaSet, device: Device) -> datetime | None:
    """After a report until then, the next may come at the former interval. As `AreaSet.unaware`."""
    changed, heard = area_set.shortened_at, device.interval_heard_at
    if not changed or (device.enrolled_at and device.enrolled_at > changed):
        return None
    return heard if heard and heard > changed else _NEVER


class Liveness(NamedTuple):
    """Judges one set's devices at one moment. One that the server has held up is at worst late."""

    area_set: AreaSet
    now: datetime
    usual: Limits
    former: Limits
    """For those that have not heard of a shorter interval."""

    @classmethod
    def of(cls, area_set: AreaSet, now: datetime | None = None) -> "Liveness":
        now, interval = now or timezone.now(), area_set.report_interval
        intervals = (interval, max(interval, area_set.former_interval or 0))
        return cls(area_set, now, *(Limits.of(area_set, seconds, now) for seconds in intervals))

    @property
    def late_before(self) -> datetime:
        return self.usual.late_before

    def state(self, device: Device) -> str:
        """Empty for a device that is not enrolled, from which nothing is expected."""
        if not device.token_hash:
            return ""
        if (last := device.last_report_at) is None:
            return NOT_YET
        until = former_until(self.area_set, device)
        limits = self.former if until and last <= until else self.usual
        if last < limits.silent_before and (device.held_until or self.now) <= self.now:
            return SILENT
        return LATE if last < limits.late_before else REPORTING

    def having(self, state: str) -> Q:
        """Selects the enrolled devices in that state."""
        late = self._before(self.usual.late_before, self.former.late_before)
        silent = self._before(self.usual.silent_before, self.former.silent_before)
        silent &= ~Q(held_until__gt=self.now)
        by_state = {
            REPORTING: Q(last_report_at__isnull=False) & ~late,
            LATE: late & ~silent,
            SILENT: silent,
            NOT_YET: Q(last_report_at=None),
        }
        return by_state[state] & Q(token_hash__isnull=False)

    def _before(self, usual: datetime, former: datetime) -> Q:
        before = Q(last_report_at__lt=usual)
        if former == usual:
            return before
        return before & (Q(last_report_at__lt=former) | ~self.area_set.unaware())
