"""Erasing what was learned of a device."""

from django.db import transaction

from areas.devices.models import Device
from areas.presence import tallies
from areas.presence.models import PendingReport


@transaction.atomic
def erase_history(device: Device) -> None:
    # The update takes the lock under which workers record this device's reports.
    Device.objects.filter(pk=device.pk).update(last_report_at=None, last_filter=None)
    PendingReport.objects.filter(device=device).delete()
    tallies.add(device.answers.filter(area__isnull=False).iterator(), each=-1)
    device.answers.all().delete()


@transaction.atomic
def delete_device(device: Device) -> None:
    erase_history(device)
    device.delete()
