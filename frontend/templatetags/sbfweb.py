"""Tags and filters for the dashboard's templates."""

from datetime import datetime
from typing import Any

from django import template
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from areas.common import words

register = template.Library()
register.filter("megabytes", words.megabytes)
register.filter("duration", words.duration)

_TABS = (
    ("", "Live map"),
    ("areas", "Areas"),
    ("files", "Import and export"),
    ("devices", "Devices"),
    ("expectations", "Expectations"),
    ("reports", "Reports"),
    ("timesheet", "Timesheet"),
    ("footfall", "Footfall"),
    ("notices", "Notices"),
    ("webhooks", "Webhooks"),
    ("home-assistant", "Home Assistant"),
    ("filters", "Filters"),
    ("audit", "Privacy audit"),
    ("settings", "Settings"),
)


@register.simple_tag(takes_context=True)
def set_tabs(context: Any) -> str:
    root = reverse("live", args=[context["area_set"].pk])
    here = context["request"].path.removeprefix(root).partition("/")[0]
    links = ((root + path, str(path == here).lower(), label) for path, label in _TABS)
    return format_html_join("", '<a href="{}" aria-current="{}">{}</a>', links)


@register.filter
def when(time: datetime | None, otherwise: str = "") -> str:
    """In UTC, until site.js rewrites it in the reader's time zone."""
    if not time:
        return otherwise
    text = time.strftime("%Y-%m-%d %H:%M UTC")
    return format_html('<time datetime="{}">{}</time>', time.isoformat(), text)
