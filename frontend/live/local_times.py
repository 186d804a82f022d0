"""Times as a set's own clock shows them."""

from datetime import datetime, tzinfo

from django.utils import timezone


def clock(time: datetime, zone: tzinfo) -> str:
    """As "08:12" today, "21 Dec, 08:12" this year, and with the year before that."""
    local, today = time.astimezone(zone), timezone.localdate(timezone=zone)
    if local.date() == today:
        return f"{local:%H:%M}"
    year = "" if local.year == today.year else f" {local.year}"
    return f"{local.day} {local:%b}{year}, {local:%H:%M}"
