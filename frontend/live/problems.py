"""What keeps a set's devices from being checked against its areas as they now are."""

from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.filters.in_force import InForce
from areas.filters.models import Build
from areas.filters.scheduling import UNFINISHED
from areas.filters.witness_status import standing_of
from areas.filters.wording import held_back

_PATIENCE = timedelta(seconds=30)


@dataclass(frozen=True)
class Problem:
    level: str
    """warning or error."""
    text: str
    url: str


def problem_of(area_set: AreaSet) -> Problem | None:
    """The gravest, if there is one."""
    found = filter(None, [_of_building(area_set), _of_witness(area_set), _of_devices(area_set)])
    return min(found, key=lambda problem: problem.level != "error", default=None)


def _of_building(area_set: AreaSet) -> Problem | None:
    url, last = reverse("filters", args=[area_set.pk]), area_set.builds.first()
    if last is None or last.state not in (Build.State.FAILED, *UNFINISHED):
        return None
    current = area_set.filters.defer("secret").current()
    meanwhile = (
        "Devices go on with the earlier version." if current else "No device can report yet."
    )
    if last.state == Build.State.FAILED:
        text = f"The areas could not be prepared for devices. {meanwhile} {last.error}"
        return Problem("error", text, url)
    oldest = area_set.builds.filter(state__in=UNFINISHED).last() or last
    is_routine = current is not None and current.revision == area_set.revision
    if is_routine or timezone.now() - oldest.requested_at < _PATIENCE:
        return None
    doing = (
        f"are being prepared for devices ({oldest.progress:.0%})"
        if oldest.state == Build.State.RUNNING
        else "are waiting to be prepared for devices"
    )
    return Problem("warning", f"The latest areas {doing}. {meanwhile}", url)


def _of_witness(area_set: AreaSet) -> Problem | None:
    standing = standing_of(area_set)
    if standing is None or standing.state == "signed":
        return None
    is_routine = standing.state == "unsigned" and standing.signed_until and not standing.is_silent
    url, level = reverse("witness", args=[area_set.pk]), "error" if standing.is_stuck else "warning"
    return None if is_routine else Problem(level, standing.message, url)


def _of_devices(area_set: AreaSet) -> Problem | None:
    if not (note := next(held_back(InForce(area_set)), None)):
        return None
    url = f"{reverse('devices', args=[area_set.pk])}?{urlencode({'state': note.devices})}"
    return Problem(note.level, note.text, url)
