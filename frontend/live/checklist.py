"""The steps from a new set to its first arrival."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import F
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.tokens import phones_can_join
from areas.common.words import duration
from areas.devices.models import Device
from areas.presence.models import Visit
from frontend.live.closures import closed_areas
from frontend.live.local_times import clock

_AFTERGLOW = timedelta(hours=1)
_NAMED = 3
_WITHOUT_PHONE = "Open it in a browser on the server's own computer"


@dataclass(frozen=True)
class Checklist:
    area: bool
    device: bool
    arrival: bool
    hint: str = ""
    """Why nothing has arrived yet."""
    device_id: int | None = None
    """The device that the hint is about."""


def checklist_of(area_set: AreaSet) -> Checklist | None:
    """A finished one stays for a while to suggest a notice, unless someone is told already."""
    if first := area_set.visits.order_by("entered_at").first():
        suggests = _is_news(area_set, first) and not area_set.webhooks.exists()
        return Checklist(True, True, True) if suggests else None
    has_area = area_set.areas.exists()
    furthest = (F(name).desc(nulls_last=True) for name in ("last_report_at", "enrolled_at"))
    usable = area_set.devices.exclude(token_hash=None, code_expires_at=None)
    if not (device := usable.order_by(*furthest, "-pk").first()):
        return Checklist(has_area, False, False)
    return Checklist(has_area, True, False, _hint(area_set, device, has_area), device.pk)


def _is_news(area_set: AreaSet, first: Visit) -> bool:
    """Not after an hour, nor once a second device has arrived, nor if there were hits before."""
    since = timezone.now() - _AFTERGLOW
    hits = area_set.outcomes.filter(area__isnull=False).order_by("pk")
    return (
        first.entered_at > since
        and not area_set.visits.exclude(device=first.device_id).exists()
        and all(time > since for time in hits.values_list("observed_at", flat=True)[:1])
    )


def _hint(area_set: AreaSet, device: Device, has_area: bool) -> str:
    if device.state == "link expired":
        return f"The link for {device} has expired. Make a new one on its page."
    if device.state == "invited":
        how = "Scan its QR code with the phone" if phones_can_join() else _WITHOUT_PHONE
        return f"{device} has not opened its link yet. {how}."
    if not (last := device.outcomes.order_by("-observed_at").first()):
        if refused := device.refusals.first():
            return f"The reports of {device} are refused. {refused.message}"
        return (
            f"{device} has joined, but has not reported yet. On a phone, keep the page open and "
            "let it use the location."
        )
    reported = f"{device} reported at {clock(last.observed_at, area_set.zone)}"
    if last.area_id and area_set.enter_delay:
        stay = duration(area_set.enter_delay)
        return f"{reported} from inside an area. It arrives once it has stayed for {stay}."
    if last.area_id:
        return f"{reported} from inside an area. Its next report should confirm the arrival."
    if not has_area:
        return f"{reported}, but there is no area for it to be in."
    closed = closed_areas(area_set)
    if closed_areas(area_set, last.observed_at).keys() - closed.keys():
        return f"{reported}, before an area opened. Wait for its next report."
    if closed:
        return f"{reported}, but {_closures(area_set, closed)}"
    if (last.filter_revision or area_set.revision) < area_set.revision:
        return f"{reported}, before the latest change to the areas reached it. Wait for that."
    return (
        f"{reported}, but from outside every area. Only the device knows where that was. Take it "
        "into an area, or draw one around it, with room for an imprecise position."
    )


def _closures(area_set: AreaSet, closed: dict[int, str]) -> str:
    """The device may well be in one of these. Nobody is told whether it is."""
    named = area_set.areas.filter(pk__in=list(closed)[:_NAMED]).values_list("pk", "name")
    told = [f"{name} is {closed[pk]}" for pk, name in named]
    if rest := len(closed) - len(told):
        told.append(f"{rest:,} more {'is' if rest == 1 else 'are'} closed")
    listed, rule = "; ".join(told), "A device in a closed area counts as outside."
    advice = "Wait, or change the hours and dates in the editor."
    if len(closed) == area_set.areas.count():
        return f"no area is open: {listed}. {rule} {advice}"
    return (
        f"from no open area: {listed}. {rule} If it is in one, change that area's hours and dates, "
        "or wait. If not, take it into an open area."
    )
