"""Times when the service was not listening, and the time that devices get to be heard afterwards.

It listens while a web server can reach the database, and a worker looks at what came in. Each of
the two notes that in the Watch as it goes. A gap in either's notes is an outage.
"""

from datetime import datetime, timedelta

from django.db.models import Case, F, Q, Value, When
from django.utils import timezone

from areas.common import sql
from areas.devices.models import Device
from areas.devices.silence_holds import hold
from areas.presence.models import Watch

LISTENS_EVERY = timedelta(seconds=2)
_WEB_OUTAGE = timedelta(seconds=8)
"""Short, since a device must not fall silent before the outage is noticed."""
_LOOKS_EVERY = timedelta(seconds=20)
_WORKER_OUTAGE = timedelta(seconds=60)
"""Longer, since reports are still stored meanwhile."""


def note_listening() -> None:
    """A web server calls this on a timer, whether or not requests come."""
    now = timezone.now()
    watch = _watch(now)
    if watch.listened_at and abs(now - watch.listened_at) < LISTENS_EVERY / 2:
        return  # another process has
    # The workers may have been away too, and would then never see this gap.
    after_gap = When(Q(listened_at__lt=now - _WEB_OUTAGE), then=Value(now))
    with sql.unsynced():
        Watch.objects.update(listened_at=now, outage_at=Case(after_gap, default=F("outage_at")))


def allow_for_outage() -> None:
    """Call this before each look for silent devices."""
    now = timezone.now()
    watch = _watch(now)
    is_deaf = watch.listened_at and now - watch.listened_at > _WEB_OUTAGE
    was_deaf = watch.outage_at and watch.outage_at > watch.looked_at
    if is_deaf or was_deaf or now - watch.looked_at > _WORKER_OUTAGE:
        hold(Device.objects.filter(token_hash__isnull=False, silence=None))
        Watch.objects.update(looked_at=now, outage_at=now)
    elif abs(now - watch.looked_at) > _LOOKS_EVERY:
        Watch.objects.update(looked_at=now)


def last_outage() -> datetime | None:
    """When it ended, or about now if it goes on."""
    return Watch.objects.values_list("outage_at", flat=True).first()


def _watch(now: datetime) -> Watch:
    return Watch.objects.get_or_create(pk=1, defaults={"looked_at": now})[0]
