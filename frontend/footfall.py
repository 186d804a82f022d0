"""Footfall estimates as the dashboard words and draws them.

No figure goes out without its interval, and none at all for an estimate that may be zero.
"""

import math
from datetime import datetime, timedelta
from typing import Any

from areas.catalog.drawing import drawn
from areas.catalog.models import Area
from areas.common.errors import Refusal
from areas.common.words import megabytes
from areas.footfall.estimates import Range, Result
from areas.footfall.models import DAY, Survey
from protocol import sketches

Shown = dict[str, Any]
_WEAK_EPSILON = 10


def outlook(crowd: int, epsilon: float, period: int) -> dict[str, str]:
    """What a survey's settings would mean."""
    bit_count = sketches.bit_count_for(crowd, epsilon)
    error = sketches.expected_error(crowd, epsilon, bit_count)
    daily = epsilon * (DAY // period)
    return {
        "error": f"A crowd of {crowd:,} is counted to within ±{math.ceil(error):,} people "
        f"({error / crowd:.1%}), 19 times in 20. Each sketch takes {megabytes(bit_count // 8)}.",
        "spending": f"Someone whom one sensor sees in every period spends ε = {daily:,g} a day, "
        f"and {7 * daily:,g} a week.",
        "warning": "The error is larger than the crowd; raise ε." if error >= crowd else "",
    }


def meaning(epsilon: float) -> str:
    if epsilon > _WEAK_EPSILON:
        return "little protection is promised: whoever knows their identifier may detect them"
    return f"the sketches multiply the odds that they came by at most {math.exp(epsilon):,.1f}"


def shown(result: Result) -> Shown:
    figures = {"problem": result.problem, "partial": result.partial}
    if not (estimate := result.estimate):
        return figures
    low, high = math.floor(estimate.low), math.ceil(estimate.high)
    value = round(estimate.value) if estimate.distinct_from_zero else None
    return {**figures, "value": value, "low": low, "high": high}


def counts(survey: Survey, span: Range) -> list[Shown]:
    """`place` counts periods from the range's first, so that a missing one leaves a gap."""
    period = timedelta(seconds=survey.period)
    return [
        {
            "id": area.pk,
            "name": area.name,
            "deleted": area.deleted_at is not None,
            "total": shown(span.total(area)),
            "places": (span.starts[-1] - span.starts[0]) // period + 1,
            "points": [
                {
                    "place": (start - span.starts[0]) // period,
                    "label": _label(survey, start),
                    **shown(result),
                }
                for start, result in span.counts(area)
            ],
        }
        for area in span.areas
    ]


def flows(survey: Survey, span: Range) -> Shown:
    try:
        pairs = {(a.pk, b.pk): shown(result) for a, b, result in span.flows()}
    except Refusal as refusal:
        return {"problem": str(refusal)}
    both_ways = pairs | {(b, a): flow for (a, b), flow in pairs.items()}
    return {
        "matrix": [(a, [both_ways.get((a.pk, b.pk)) for b in span.areas]) for a in span.areas],
        "problems": sorted({flow["problem"] for flow in pairs.values()} - {""}),
        "map": {
            "areas": drawn(survey.area_set.grid, span.areas),
            "lines": [{"ends": ends, **flow} for ends, flow in pairs.items() if flow.get("value")],
        },
    }


def returns(span: Range, area: Area | None) -> Shown:
    results, days = span.returns(area)
    points = [
        {"place": place, "label": f"{place + 1} day{'s' if place else ''}", **shown(result)}
        for place, result in enumerate(results)
    ]
    problem = next((result.problem for result in results if result.problem), "")
    return {"points": points, "places": len(points), "days": days, "problem": problem}


def _label(survey: Survey, start: datetime) -> str:
    zone = survey.area_set.zone
    if survey.period < DAY:
        return f"{start.astimezone(zone):%d %b %H:%M}"
    # Summer time can move a day's start across midnight, but not its middle.
    return f"{(start + timedelta(hours=12)).astimezone(zone):%a %d %b}"
