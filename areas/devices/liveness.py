"""Whether a device is still heard from. It goes by when reports arrived, not by their dates."""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device

REPORTING, LATE, SILENT, NOT_YET = "reporting", "late", "silent", "not yet"
STATES = (REPORTING, LATE, SILENT, NOT_YET)
_LEAST_LATENESS = timedelta(seconds=30)


def beyond(delay: timedelta, interval: timedelta) -> timedelta:
    """The time by which the tick that ends this delay has surely come."""
    return interval * (math.ceil(delay / interval) + 0.5)


def silence(timeout: timedelta, interval: timedelta) -> timedelta:
    """How long after its last report a device is silent, and its visit is over."""
    return beyond(max(timeout, 3 * interval), interval)


class Liveness(NamedTuple):
    """Judges one set's devices at one moment."""

    late_before: datetime
    silent_before: datetime

    @classmethod
    def of(cls, area_set: AreaSet, now: datetime | None = None) -> "Liveness":
        """Late is two missed reports. Silent is what would end a visit."""
        now, interval = now or timezone.now(), timedelta(seconds=area_set.report_interval)
        longest = silence(timedelta(seconds=area_set.silence_timeout), interval)
        lateness = min(max(2.5 * interval, _LEAST_LATENESS), longest)
        return cls(now - lateness, now - longest)

    def at(self, last_report_at: datetime | None) -> str:
        if last_report_at is None:
            return NOT_YET
        if last_report_at < self.silent_before:
            return SILENT
        return LATE if last_report_at < self.late_before else REPORTING

    def state(self, device: Device) -> str:
        """Empty for a device that is not enrolled, from which nothing is expected."""
        return self.at(device.last_report_at) if device.token_hash else ""

    def having(self, state: str) -> Q:
        """Selects the enrolled devices in that state."""
        late = Q(last_report_at__lt=self.late_before, last_report_at__gte=self.silent_before)
        by_state = {
            REPORTING: Q(last_report_at__gte=self.late_before),
            LATE: late,
            SILENT: Q(last_report_at__lt=self.silent_before),
            NOT_YET: Q(last_report_at=None),
        }
        return by_state[state] & Q(token_hash__isnull=False)
