"""Figures in plain words."""

from collections.abc import Sequence
from datetime import datetime, tzinfo


def megabytes(count: int) -> str:
    if count < 999_500:
        return f"{max(count / 1000, 1):.0f} kB"
    return f"{round(count / 1e6, 1 if count < 1e8 else 0):,g} MB"


def surface(square_metres: float) -> str:
    """To three digits, in m² or km²."""
    rounded = float(f"{square_metres:.3g}")
    if rounded < 1e6:
        return f"{rounded:,.0f}\N{NO-BREAK SPACE}m²"
    return f"{rounded / 1e6:,.10g}\N{NO-BREAK SPACE}km²"


def some_of(names: Sequence[str], most: int = 20) -> str:
    """As "a, b and c", or "a, b and 7 more"."""
    *first, last = names if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def dated(time: datetime, zone: tzinfo) -> str:
    """As "5 Feb 2027, 14:00 CET"."""
    local = time.astimezone(zone)
    name = f"{local:%Z}" if f"{local:%Z}".isalpha() else f"UTC{local:%Z}"
    return f"{local.day} {local:%b %Y, %H:%M} {name}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{round(seconds, 1 if seconds < 10 else 0):g} s"
