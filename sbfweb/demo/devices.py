"""A simulated device: the real SDK over real HTTP, fed with made-up positions."""

import shutil
import threading
from collections.abc import Callable
from pathlib import Path

from django.conf import settings

from areas.catalog.models import AreaSet
from areas.devices import enrolment
from areas.devices.models import Relay
from protocol.client import Device, DeviceError, TokenRefused

Position = tuple[float, float]


def enrolled(
    area_set: AreaSet,
    name: str,
    url: str,
    relay: Relay | None = None,
    group: str | None = None,
    witness: str | None = None,
) -> Path | None:
    """Returns the device's folder, or None if the user has revoked it."""
    stored = area_set.devices.filter(name=name).first()
    if stored and stored.revoked_at:
        return None
    if stored:
        link = enrolment.new_link(stored)
    else:
        stored, link = enrolment.add_device(area_set, name, relay, group)
    # Enrolled anew at each start, because the port may have changed.
    folder = settings.DATA_DIR / "demo-devices" / str(stored.pk)
    shutil.rmtree(folder, ignore_errors=True)
    Device.enrol(f"{url}/enrol#{link.partition('#')[2]}", folder, witness=witness).close()
    return Path(folder)


def keep_reporting(folder: Path, locate: Callable[[], Position]) -> None:
    threading.Thread(target=_report, args=(folder, locate), daemon=True).start()


def _report(folder: Path, locate: Callable[[], Position]) -> None:
    with Device(folder) as device:
        try:
            device.run(locate, on_result=lambda _: _consent(device))
        except TokenRefused:
            return  # revoked in the dashboard


def _consent(device: Device) -> None:
    """Its owner agrees to anything, so that the demo goes on after a change of settings."""
    try:
        device.consent()
    except TokenRefused:
        raise
    except DeviceError:
        pass  # no filter yet, or the server is stopping
