"""The vans' last two weeks, sent as a tracker sends what it queued while it was offline.

A report for every tick would take hours to compute. So the past has one at each arrival and
departure and one for each hour of a stay, and the set puts up with such gaps until all are read.
Then its own rules take over: they find the broken van silent, and judge the recent deadlines.
Nothing here stores an outcome, a visit or an event.
"""

import logging
import time
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.expectations.deadlines import CATCH_UP
from areas.expectations.models import Expectation
from areas.presence.models import Outcome, PendingReport
from protocol.client import Device, DeviceError
from sbfweb.demo import fleet, rota

LENGTH = timedelta(days=14)
_HOUR, _MINUTE = timedelta(hours=1), timedelta(minutes=1)
_PATIENT_SECONDS = 3 * 3600 + 60
"""Longer than any gap, and no value that a user would have chosen."""
_NEAR = timedelta(seconds=15)

Fix = tuple[float, float, datetime]

logger = logging.getLogger(__name__)


def make_room(area_set: AreaSet) -> None:
    """Keeps the time in which the demo did not run from being judged before it is filled in."""
    _change_timeout(area_set, fleet.SILENCE_SECONDS, _PATIENT_SECONDS)
    _expectations(area_set).update(opened_until=timezone.now())


def fill_in(area_set: AreaSet, trackers: list[fleet.Tracker]) -> None:
    now = timezone.now()
    for van, folder in trackers:
        if missing := _unsent(area_set, van, fixes(van, now)):
            try:
                with Device(folder) as device:
                    device.report_many(missing)
            except DeviceError as error:
                logger.warning("The demo could not send the history of %s: %s", van.name, error)
    unread = PendingReport.objects.filter(device__area_set=area_set, received_at__lt=timezone.now())
    while unread.exists():
        time.sleep(0.2)
    _change_timeout(area_set, _PATIENT_SECONDS, fleet.SILENCE_SECONDS)
    # A deadline has one check at most, so those of an earlier run are not judged twice.
    _expectations(area_set).update(opened_until=now - CATCH_UP)


def fixes(van: rota.Van, now: datetime) -> list[Fix]:
    start, moments = now - LENGTH, set[datetime]()
    for stop in rota.stops(van, start, now):
        # The broken van was last heard on the road, so it has left all its stops.
        if van != rota.BROKEN or stop.leaves + 2 * _MINUTE < now:
            moments.update(_moments(stop))
    if due := rota.SHIFTS.get(van.group):  # so that a late van is known to be elsewhere
        moments.update(rota.at(day, due) for day in rota.days(start, now))
    return [(*rota.position(van, at), at) for at in sorted(moments) if start <= at < now]


def _moments(stop: rota.Stop) -> Iterator[datetime]:
    hours = (stop.leaves - stop.arrives) // _HOUR
    yield from (stop.arrives + hour * _HOUR for hour in range(hours + 1))
    yield from (stop.leaves, stop.leaves + 2 * _MINUTE)  # the second bears the departure out


def _unsent(area_set: AreaSet, van: rota.Van, planned: list[Fix]) -> list[Fix]:
    """Leaves out the moments for which this run or an earlier one has reported."""
    own = Q(device__area_set=area_set, device__name=van.name)
    own &= Q(observed_at__gte=timezone.now() - LENGTH - _HOUR)
    tables = (PendingReport.objects, Outcome.objects)
    sent = sorted(at for rows in tables for at in rows.filter(own).values_list("observed_at"))
    return [
        fix
        for fix in planned
        if bisect_left(sent, (fix[2],)) == bisect_left(sent, (fix[2] + _NEAR,))
    ]


def _change_timeout(area_set: AreaSet, old: int, new: int) -> None:
    AreaSet.objects.filter(pk=area_set.pk, silence_timeout=old).update(silence_timeout=new)


def _expectations(area_set: AreaSet) -> QuerySet[Expectation]:
    """The demo's own, unless the user has moved them."""
    own = Q()
    for shift, due in rota.SHIFTS.items():
        own |= Q(name=fleet.expectation_name(shift), by=due)
    return area_set.expectations.filter(own)
