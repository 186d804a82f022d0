"""Tags and filters for the timesheet and a device's timeline. Times are in the set's time zone."""

from datetime import date, datetime, timedelta
from typing import Any

from django import template
from django.utils import timezone
from django.utils.safestring import SafeString, mark_safe

from areas.devices.models import Device
from areas.presence.periods import EARLIEST, Period
from areas.timesheets.device_status import Whereabouts
from areas.timesheets.sheet import Row
from areas.timesheets.summary import Line
from frontend.timeline import days_of

register = template.Library()
_SILENT = '<abbr title="A visit ended in silence or revocation">*</abbr>'
_OPEN = '<abbr title="Still there">+</abbr>'


@register.filter
def hours(seconds: int) -> str:
    minutes = (seconds + 30) // 60
    return f"{minutes // 60:,}:{minutes % 60:02}"


@register.filter
def hour_cells(line: Line) -> SafeString:
    """Built here, as a template would take long over a month of them. They hold only numbers."""
    cells = []
    for column, seconds in enumerate(line.seconds):
        marks = _SILENT * (column in line.silent) + _OPEN * (column in line.open)
        cells.append(f"<td>{marks}{hours(seconds) if seconds or marks else ''}</td>")
    return mark_safe(f"{''.join(cells)}<td>{hours(sum(line.seconds))}</td>")


@register.filter
def arrived(row: Row) -> str:
    return f"{row.arrived:%H:%M}"


@register.filter
def left(row: Row) -> str:
    return f"{row.left:%H:%M}" if row.left.date() == row.day else "24:00"


@register.filter
def days(period: Period) -> str:
    """As "23 to 29 March 2026"."""
    first, last = period.first, period.last
    month = f" {first:%B}" if (first.year, first.month) != (last.year, last.month) else ""
    start = f"{first.day}{month}{f' {first.year}' if first.year != last.year else ''} to "
    return f"{start if first != last else ''}{last.day} {last:%B %Y}"


@register.simple_tag(takes_context=True)
def moment(context: Any, time: datetime) -> str:
    """As "08:02 today", or "08:02 on Monday 23 March"."""
    local, today = time.astimezone(context["area_set"].zone), context["today"]
    year = f" {local.year}" if local.year != today.year else ""
    named = {today: "today", today - timedelta(days=1): "yesterday"}.get(local.date())
    return f"{local:%H:%M} {named or f'on {local:%A} {local.day} {local:%B}{year}'}"


@register.inclusion_tag("timesheets/timeline.html", takes_context=True)
def timeline(context: Any, device: Device) -> dict[str, Any]:
    """Seven days that end today, or on the day that the address gives as `until`."""
    request, area_set = context["request"], device.area_set
    today = timezone.localdate(timezone=area_set.zone)
    try:
        last = min(max(date.fromisoformat(request.GET.get("until", "")), EARLIEST), today)
    except ValueError:
        last = today
    period = Period(last - timedelta(days=6), last, area_set.zone)
    shown = days_of(device, period)
    return {
        "area_set": area_set,
        "device": device,
        "today": today,
        "now": Whereabouts.of(device),
        "period": period,
        "earlier": period.moved(-1).last,
        "later": period.moved(1).last if last < today else None,
        "shown": shown,
        "areas": dict.fromkeys(bar.row.area for day in shown for bar in day.bars),
    }
