"""Which devices have yet to agree to a set's suite and cell size, or cannot take them."""

from dataclasses import dataclass

from django.conf import settings
from django.db.models import Q, QuerySet

from areas.catalog.geometry.problems import counted, shown
from areas.catalog.models import AreaSet
from areas.common.words import duration, some_of
from areas.devices.models import Device
from protocol.client.terms import Terms, covers
from protocol.core.suites import SUITES


def lacks_consent(area_set: AreaSet) -> Q:
    """The set may hold settings that are not saved yet."""
    offered = Terms(area_set.suite, area_set.cell_size)
    enough = [name for name in SUITES if covers(Terms(name, area_set.cell_size), offered)]
    return ~Q(suite__in=enough, cell_size=area_set.cell_size)


def awaiting_consent(area_set: AreaSet) -> QuerySet[Device]:
    enrolled = Device.objects.filter(area_set=area_set.pk, token_hash__isnull=False)
    return enrolled.filter(lacks_consent(area_set))


@dataclass(frozen=True)
class Affected:
    """Devices by name. The last two lists are part of the first."""

    must_consent: list[str]
    must_update: list[str]
    may_need_update: list[str]


def affected_by(area_set: AreaSet) -> Affected:
    """The devices that cannot take the filters of these settings, which need not be saved."""
    waiting = list(awaiting_consent(area_set).values_list("name", "suite", "states_clock"))
    is_tiled = area_set.protocol_suite.is_tiled
    moving = [(name, new) for name, suite, new in waiting if is_tiled and suite != area_set.suite]
    return Affected(
        [name for name, _, _ in waiting],
        [name for name, is_new in moving if is_new is False],
        [name for name, is_new in moving if is_new is None],
    )


def consent_warning(area_set: AreaSet) -> list[str]:
    """Paragraphs. None if saving these settings would leave no further device behind."""
    stored = AreaSet.objects.filter(pk=area_set.pk).first()
    if stored is None:
        return []
    moves_to_tiles = area_set.protocol_suite.is_tiled and not stored.protocol_suite.is_tiled
    waiting = awaiting_consent(area_set)
    if not (waiting if moves_to_tiles else waiting.exclude(pk__in=awaiting_consent(stored))):
        return []
    affected = affected_by(area_set)
    count, grace = len(affected.must_consent), duration(settings.GRACE_PERIOD.total_seconds())
    lines = [
        f"The owner{'s' * (count > 1)} of {counted(count, 'device')} must consent to this change: "
        f"{_named(affected.must_consent)}. Until then such a device keeps the old areas, "
        f"misses later edits and stops working after the grace period of {grace}."
    ]
    return lines + (_about_updates(affected, area_set.suite) if moves_to_tiles else [])


def _about_updates(affected: Affected, suite: str) -> list[str]:
    lines = []
    if affected.must_update:
        lines.append(f"To update, going by their last reports: {_named(affected.must_update)}.")
    if affected.may_need_update:
        lines.append(
            "Of unknown release, with no direct report since enrolment or since the server was "
            f"upgraded: {_named(affected.may_need_update)}."
        )
    opening = (
        f"A device of release 0.1.0 does not know {suite} and cannot consent: unless it is "
        "updated, its reports are lost once the grace period ends. The phone page updates when "
        "it is reloaded."
    )
    return [opening, *(lines or ["Going by their last reports, none of yours is that old."])]


def _named(names: list[str]) -> str:
    return some_of([shown(name) for name in names], 50)
