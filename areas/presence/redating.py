"""Moving what was recorded while the server's clock was ahead, once that is known to be so."""

from datetime import datetime, timedelta

from django.db.models import F
from django.utils import timezone

from areas.common.leases import atomic_while_alive
from areas.devices.models import Device
from areas.expectations.models import Check, Expectation
from areas.presence import tallies
from areas.presence.clocks import TOLERANCE
from areas.presence.event_storage import retract
from areas.presence.misses import misses_of
from areas.presence.models import Outcome, Silence
from areas.presence.visit_updates import SETTLE, follow, lock_devices


@atomic_while_alive()
def redate(device_id: int, since: datetime, lead: timedelta) -> None:
    """Moves back the reports that were stamped after `since`, and derives their visits anew."""
    lock_devices([device_id])
    now = timezone.now()
    row = Device.objects.filter(pk=device_id, last_report_at__gt=now + TOLERANCE)
    if not (device := row.select_related("area_set").first()):
        return  # another worker has
    outcomes = list(device.outcomes.filter(received_at__gt=since))
    tallies.add(outcomes, each=-1)
    for outcome in outcomes:
        _move(outcome, lead, now)
    Outcome.objects.bulk_update(outcomes, ["observed_at", "received_at", "clock_offset"], 200)
    follow(device.area_set, outcomes)
    tallies.add(outcomes)
    device.visits.filter(received_at__gt=now).update(received_at=now)
    device.events.filter(created_at__gt=now).update(created_at=now)
    device.events.filter(entered_at=None, expectation=None, time__gt=since).update(
        time=F("time") - lead
    )
    Silence.objects.filter(device=device, since__gt=since).update(since=F("since") - lead)
    last = device.outcomes.order_by("-observed_at").values_list("clock_offset", flat=True).first()
    row.update(last_report_at=F("last_report_at") - lead, clock_offset=last)


def _move(outcome: Outcome, lead: timedelta, now: datetime) -> None:
    offset = timedelta(seconds=outcome.clock_offset or 0)
    outcome.received_at -= lead
    if abs(offset + lead) <= 2 * TOLERANCE:  # its device's clock was right all along
        outcome.observed_at, outcome.clock_offset = outcome.observed_at + offset, None
    elif offset < -TOLERANCE or outcome.observed_at > outcome.received_at + TOLERANCE:
        outcome.observed_at -= lead
        outcome.clock_offset = (offset + lead).total_seconds()


@atomic_while_alive()
def reopen_deadlines(since: datetime) -> None:
    """Takes back the verdicts on deadlines that have yet to close. `since` was the true time."""
    early = Check.objects.filter(closes_at__gt=timezone.now())
    ahead = Expectation.objects.filter(opened_until__gt=since)
    for expectation in ahead | Expectation.objects.filter(pk__in=early.values("expectation")):
        start = since - expectation.schedule.grace - SETTLE
        Expectation.objects.filter(pk=expectation.pk, opened_until__gt=start).update(
            opened_until=start
        )
    for check in early:
        retract(list(misses_of(check)))
    early.delete()
