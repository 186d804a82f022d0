"""Tags and filters for the dashboard's templates."""

from datetime import datetime, tzinfo
from typing import Any

from django import template
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html

from areas import policy
from areas.common import sweeps, words
from areas.operations import health_checks, leaps
from areas.presence.event_types import TYPES
from areas.presence.models import Event, Visit
from frontend import navigation
from frontend.forms.sets import cell_label
from frontend.live.local_times import clock

register = template.Library()
register.filter("megabytes", words.megabytes)
register.filter("duration", words.duration)
register.filter("surface", words.surface)
register.filter("precision", cell_label)


@register.simple_tag(takes_context=True)
def service_warnings(context: Any) -> list[str]:
    return health_checks.warnings(policy.sets_of(context["user"]))


@register.simple_tag
def clock_warning() -> str:
    return leaps.warning()


@register.simple_tag
def failing_count() -> int:
    return sweeps.failing().count()


@register.simple_tag(takes_context=True)
def whereabouts(context: Any) -> dict[str, Any]:
    """What the header needs. An error page may be drawn without a request."""
    path = context["request"].path if "request" in context else "/help/"
    area_set = context.get("area_set")
    root = reverse("live", args=[area_set.pk]) if area_set else None
    if not (root and path.startswith(root)):
        return {"help": _help(navigation.HELP_OUTSIDE_SETS.get(path.split("/")[1], ""))}
    tab, page = navigation.locate(path.removeprefix(root))
    return {
        "root": root,
        "tabs": navigation.TABS,
        "tab": tab,
        "page": page,
        "help": _help(page.help),
    }


def _help(topic: str) -> str:
    return f"{reverse('home')}help/{topic}"


@register.filter
def when(time: datetime | None, otherwise: str = "") -> str:
    """In the set's zone, or in UTC outside a set. times.js then suits it to the reader."""
    if not time:
        return otherwise
    zone = timezone.get_current_timezone()
    local = time.astimezone(zone)
    name = f"{local:%Z}" if f"{local:%Z}".isalpha() else f"UTC{local:%Z}"
    html = '<time datetime="{}">{}<span data-offset="{}"> {}</span></time>'
    return format_html(html, local.isoformat(), clock(time, zone), f"{local:%z}", name)


@register.simple_tag
def zone_note(zone: tzinfo) -> str:
    """For times that do not name their zone. times.js removes it if the reader's is the same."""
    html = '<p class="helptext" data-offset="{}">Times are in {}.</p>'
    return format_html(html, f"{timezone.localtime(timezone=zone):%z}", zone)


@register.filter
def why_begun(visit: Visit) -> str:
    return TYPES[Event.Type.ENTER].by_reason[visit.start].note


@register.filter
def why_ended(visit: Visit) -> str:
    return TYPES[Event.Type.EXIT].by_reason[visit.end].note


@register.filter
def alert_line(alert: Event) -> str:
    """On a device's own timeline."""
    wording = TYPES[alert.type].by_reason[alert.reason]
    note = wording.note.format(area=alert.area and alert.area.name)
    return format_html('<span class="badge {}">{}</span> {}', wording.tone, alert.type, note)


@register.filter
def time_spent(seconds: float) -> str:
    """Never in days, which would hide up to twelve hours."""
    return f"{seconds / 3600:,.1f} h" if seconds >= 7200 else words.duration(seconds)
