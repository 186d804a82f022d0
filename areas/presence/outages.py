"""After the service itself was down, every device looks silent until it has sent its queue."""

from datetime import timedelta

from django.utils import timezone

from areas.devices.models import Device
from areas.devices.silence_holds import hold
from areas.presence.models import Watch

_NOTED_EVERY = timedelta(seconds=20)
_OUTAGE = timedelta(seconds=60)


def allow_for_outage() -> None:
    """Call this before each look for silent devices."""
    now = timezone.now()
    watch, _ = Watch.objects.get_or_create(pk=1, defaults={"looked_at": now})
    if now - watch.looked_at > _OUTAGE:
        hold(Device.objects.filter(token_hash__isnull=False, silence=None))
    if abs(now - watch.looked_at) > _NOTED_EVERY:
        Watch.objects.update(looked_at=now)
