"""Footfall estimates as the dashboard words and draws them.

No figure goes out without its interval, and none at all for an estimate that may be zero.
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from areas.catalog.drawing import drawn
from areas.catalog.geometry.problems import counted
from areas.catalog.models import Area
from areas.common.errors import Refusal
from areas.common.spreadsheet import csv_lines
from areas.common.words import megabytes
from areas.footfall.estimates import Period, Range, Result, most_sketches
from areas.footfall.models import DAY, Survey
from protocol import sketches

Shown = dict[str, Any]
_WEAK_EPSILON = 10


def outlook(crowd: int, epsilon: float, period: int, sensors: int) -> dict[str, str]:
    """What a survey's settings would mean."""
    bit_count = sketches.bit_count_for(crowd, epsilon)
    each_day, who = sensors * (DAY // period), counted(sensors, "sensor")
    spans = {1: "One period of one sensor"}
    spans.setdefault(each_day, f"A day of {who}")
    spans[7 * each_day] = f"A week of {who}"
    errors = {count: _error(crowd, epsilon, bit_count, count) for count in spans}
    lines = [
        f"A crowd of {crowd:,} is counted this closely, 19 times in 20:",
        *(f"• {spans[count]}: {error}" for count, error in errors.items()),
        "Every sketch in an estimate adds noise, and more if its sensor was restarted. "
        f"Each takes {megabytes(bit_count // 8)}.",
    ]
    daily = epsilon * (DAY // period)
    advice = "Raise ε, send sketches less often, or read shorter ranges."
    return {
        "error": "\n".join(lines),
        "spending": f"Someone whom one sensor sees in every period spends ε = {daily:,g} a day, "
        f"and {7 * daily:,g} a week.",
        "warning": "" if "±" in errors[7 * each_day] else f"A week cannot be counted. {advice}",
    }


def _error(crowd: int, epsilon: float, bit_count: int, sketch_count: int) -> str:
    if sketch_count > most_sketches(bit_count):
        return "too many sketches to read at once"
    error = sketches.expected_error(crowd, epsilon, bit_count, sketch_count)
    if error > crowd / 2:  # from about there on, the estimator may refuse to give a number
        return "too noisy to count"
    return f"within ±{math.ceil(error):,} people ({error / crowd:.1%})"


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
                    "place": (each.start - span.starts[0]) // period,
                    "label": _label(survey, each.start),
                    "lack": _lack(each),
                    **shown(each.people),
                }
                for each in span.periods(area)
            ],
        }
        for area in span.areas
    ]


def _lack(period: Period) -> str:
    if 0 < period.sent < period.due:
        return f"only {period.sent} of {period.due} sensors"
    return ""


def counts_csv(survey: Survey, span: Range) -> Iterator[str]:
    """`people` is empty if there is no estimate, or none that can be told from zero."""
    header = [
        "area",
        "start",
        "people",
        "low",
        "high",
        "complete",
        "sensors_sent",
        "sensors_due",
        "problem",
    ]
    rows = []
    for area in span.areas:
        for each in span.periods(area):
            it, start = shown(each.people), each.start.astimezone(survey.area_set.zone)
            figures = [it.get(name) for name in ("value", "low", "high")]
            lack = ["no" if it["partial"] else "yes", each.sent, each.due, it["problem"]]
            rows.append([area.name, start.isoformat(), *figures, *lack])
    return csv_lines(header, rows)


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
