"""Groups of devices. Names that differ only in capitals are one group."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import QuerySet

from areas.accounts.changes import record
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.devices.models import Device, Group


@transaction.atomic
def add_group(area_set: AreaSet, name: str) -> Group:
    group = Group(area_set=area_set)
    _save_as(group, name, "added")
    return group


@transaction.atomic
def rename_group(group: Group, name: str) -> None:
    _save_as(group, name, "renamed")


@transaction.atomic
def delete_group(group: Group) -> None:
    """Its devices stay, in no group."""
    record("deleted", "group", [(group.pk, group.name)], group.area_set.name)
    group.delete()


@transaction.atomic
def groups_named(area_set: AreaSet, names: Iterable[str]) -> dict[str, Group | None]:
    """Adds those that are missing. A blank name stands for no group."""
    lock_set(area_set.pk)
    known = {group.name.casefold(): group for group in Group.objects.filter(area_set=area_set)}
    found: dict[str, Group | None] = {}
    for name in names:
        key = name.strip().casefold()
        if key and key not in known:
            known[key] = Group(area_set=area_set)
            _store(known[key], name, "added")
        found[name] = known.get(key)
    return found


def group_named(area_set: AreaSet, name: str | None) -> Group | None:
    return groups_named(area_set, [name])[name] if name else None


@transaction.atomic
def move(area_set: AreaSet, devices: QuerySet[Device], group: Group | None) -> None:
    moving = devices.filter(area_set=area_set).exclude(group=group)
    action = "changed the group of" if group else "ungrouped"
    record(action, "device", moving.values_list("pk", "name"), area_set.name)
    moving.update(group=group)


def _save_as(group: Group, name: str, action: str) -> None:
    lock_set(group.area_set_id)
    others = group.area_set.groups.exclude(pk=group.pk).values_list("name", flat=True)
    if name.strip().casefold() in map(str.casefold, others):
        raise Refusal("This set already has a group of that name.")
    _store(group, name, action)


def _store(group: Group, name: str, action: str) -> None:
    group.name = name.strip()
    group.clean_fields(exclude=["area_set"])
    group.save()
    record(action, "group", [(group.pk, group.name)], group.area_set.name)
