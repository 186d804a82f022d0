"""Lets any page of a set say where what is in force differs from the settings."""

from typing import Any

from django import template

from areas.filters import wording
from areas.filters.in_force import InForce

register = template.Library()


@register.inclusion_tag("in_force/notes.html", takes_context=True)
def in_force_notes(context: Any, changes: bool = True) -> dict[str, Any]:
    account = context.get("in_force") or InForce(context["area_set"])
    notes = wording.notes_on(account) if changes else list(wording.about_devices(account))
    return {"area_set": account.area_set, "notes": notes}
