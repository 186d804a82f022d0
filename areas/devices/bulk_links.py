"""Links for many devices at once. Either all get one, or nothing changes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from areas.accounts.changes import record
from areas.catalog.geometry.problems import shown
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.common.names import validate_name
from areas.common.spreadsheet import csv_lines
from areas.devices import enrolment
from areas.devices.device_search import in_state
from areas.devices.groups import groups_named
from areas.devices.models import Device, Relay

MOST_DEVICES = 1_000
TOO_MANY = f"At most {MOST_DEVICES:,} devices can get links at once; split the list."
_LONGEST_NAME = 100
_MOST_FAULTS = 10

Invited = list[tuple[Device, str]]
"""Each device with its link."""


class Entry(NamedTuple):
    place: str
    """Where it stands in its list, such as "Line 4"."""
    name: str
    group: str = ""


@transaction.atomic
def add_devices(
    area_set: AreaSet, entries: Sequence[Entry], group: str = "", relay: Relay | None = None
) -> Invited:
    """`group` is for the entries that name none."""
    if not entries:
        raise Refusal("The list has no names.")
    if len(entries) > MOST_DEVICES:
        raise Refusal(TOO_MANY, "too_large", 413)
    lock_set(area_set.pk)
    Device(area_set=area_set).check_relay(relay)
    if faults := list(_faults(area_set, entries)):
        more = len(faults) - _MOST_FAULTS
        lines = faults[:_MOST_FAULTS] + [f"There are {more:,} more such faults."] * (more > 0)
        raise Refusal("\n".join(["No device was added.", *lines]))
    groups = groups_named(area_set, [entry.group or group for entry in entries])
    devices = [
        Device(area_set=area_set, name=entry.name, group=groups[entry.group or group], relay=relay)
        for entry in entries
    ]
    invited = [(device, enrolment.draw_link(device)) for device in devices]
    Device.objects.bulk_create(devices)
    record("added", "device", [(device.pk, device.name) for device in devices], area_set.name)
    return invited


def expired(area_set: AreaSet) -> QuerySet[Device]:
    """Those that are not enrolled, and whose link ran out unused."""
    return area_set.devices.filter(in_state("link expired"))


@transaction.atomic
def new_links(area_set: AreaSet, wanted: QuerySet[Device]) -> Invited:
    """For the first `MOST_DEVICES` of them. Voids their earlier links."""
    lock_set(area_set.pk)
    devices = list(wanted.filter(area_set=area_set).select_related("group")[:MOST_DEVICES])
    for device in devices:
        device.area_set = area_set  # or each link would look it up
    invited = [(device, enrolment.draw_link(device)) for device in devices]
    Device.objects.bulk_update(devices, ["code_hash", "code_expires_at"], batch_size=200)
    record("made a link for", "device", [(each.pk, each.name) for each in devices], area_set.name)
    return invited


def links_csv(invited: Invited) -> Iterator[str]:
    return csv_lines(("name", "link"), ((device.name, link) for device, link in invited))


def _faults(area_set: AreaSet, entries: Sequence[Entry]) -> Iterator[str]:
    existing = set(area_set.devices.order_by().values_list("name", flat=True))
    places: dict[str, str] = {}
    for place, name, group in entries:
        if fault := _unfit(name, "name") or (group and _unfit(group, "group's name")):
            yield f"{place}: {fault}"
        elif name in existing:
            yield f"{place}: This set already has a device {shown(name)}; remove or rename it."
        elif name in places:
            yield f"{place}: {shown(name)} repeats {places[name].lower()}; give each its own name."
        places.setdefault(name, place)


def _unfit(name: str, what: str) -> str:
    if not name.strip():
        return f"The {what} is missing."
    if len(name) > _LONGEST_NAME:
        return f"The {what} is longer than {_LONGEST_NAME} characters."
    try:
        validate_name(name)
    except ValidationError:
        return f"The {what} must be one line of text."
    return ""
