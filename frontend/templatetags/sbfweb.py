"""Tags and filters for the dashboard's templates."""

from datetime import datetime
from typing import Any

from django import template
from django.urls import reverse
from django.utils.html import format_html

from areas.common import words
from frontend import navigation

register = template.Library()
register.filter("megabytes", words.megabytes)
register.filter("duration", words.duration)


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
    """In UTC, until site.js rewrites it in the reader's time zone."""
    if not time:
        return otherwise
    text = time.strftime("%Y-%m-%d %H:%M UTC")
    return format_html('<time datetime="{}">{}</time>', time.isoformat(), text)
