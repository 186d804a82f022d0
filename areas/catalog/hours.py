"""Active hours, in a subset of OpenStreetMap's opening_hours: "Mo-Fr 08:00-18:00; Sa 22:00-06:00".

As there, a later rule replaces an earlier one for the days that it names. Times are wall-clock
times; a span includes its start and not its end, and belongs to the day on which it starts.
Whatever is outside the subset is refused, never ignored.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import groupby

from django.core.exceptions import ValidationError

LONGEST = 600
_MOST_SPANS = 6
"""In a day. With it, the tidy form of any hours fits in `LONGEST`."""
_DAY = 24 * 60
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NUMBERS = {name[:length]: day for day, name in enumerate(_NAMES) for length in (2, 3, None)}
_RULE = re.compile(r"(\D*?) ?(off|closed|\d.*)?")
_SPAN = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)-(?:([01]?\d|2[0-3]):([0-5]\d)|24:00)", re.ASCII)

Spans = tuple[tuple[int, int], ...]
"""Each start and end, in minutes since the day began. An end may lie in the next day."""
_ALL_DAY: Spans = ((0, _DAY),)


def tidy(text: str) -> str:
    """The one spelling of these hours, which is empty for always. Raises `ValidationError`."""
    days = defaultdict(list)
    for day, spans in enumerate(_week(text)):
        days[spans].append(day)
    if list(days) == [_ALL_DAY]:
        return ""
    return "; ".join(f"{_days_text(days[s])} {','.join(map(_span_text, s))}" for s in days if s)


def validate_hours(text: str) -> None:
    _week(text)


def days_active(text: str, local: datetime) -> Iterator[date]:
    """The day of each span that holds this wall-clock time: its own day, or the one before."""
    week, minute = _week(text), local.hour * 60 + local.minute
    for back in (0, 1):
        day = local.date() - timedelta(days=back)
        if any(start <= minute + back * _DAY < end for start, end in week[day.weekday()]):
            yield day


def starts_of(text: str, day: date, zone: tzinfo) -> list[datetime]:
    """When each of that day's spans begins, in order."""
    spans = _week(text)[day.weekday()]
    return [datetime.combine(day, time(start // 60, start % 60), zone) for start, _ in spans]


@lru_cache(maxsize=4096)
def _week(text: str) -> tuple[Spans, ...]:
    if len(text) > LONGEST:
        raise ValidationError(f"Active hours have at most {LONGEST} characters.")
    plain = re.sub(r" ?([-,;]) ?", r"\1", " ".join(text.lower().replace("\u2013", "-").split()))
    if plain in ("", "24/7"):
        return (_ALL_DAY,) * 7
    week: dict[int, Spans] = {}
    for rule in filter(None, plain.split(";")):
        days, times = _RULE.fullmatch(rule).groups()  # type: ignore[union-attr]  # Any line fits.
        week |= dict.fromkeys(_days(days), _spans(times))
    if not any(week.values()):
        raise ValidationError("These active hours leave no time; leave them empty for always.")
    return tuple(week.get(day, ()) for day in range(7))


def _days(text: str) -> list[int]:
    days = []
    for part in (text or "mo-su").split(","):
        ends = [_NUMBERS.get(name, -1) for name in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise _unreadable(part, "a day or a range of days; write Mo, Tu, We, Th, Fr, Sa, Su")
        days += [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _spans(text: str | None) -> Spans:
    if text is None:
        return _ALL_DAY
    spans = set() if text in ("off", "closed") else set(map(_span, text.split(",")))
    if len(spans) > _MOST_SPANS:
        raise ValidationError(f"A day can have at most {_MOST_SPANS} spans of active hours.")
    return tuple(sorted(spans))


def _span(text: str) -> tuple[int, int]:
    if not (found := _SPAN.fullmatch(text)):
        raise _unreadable(text, "a span of time; use the 24-hour clock, and ; between rules")
    start, end = (int(found[at] or 0) * 60 + int(found[at + 1] or 0) for at in (1, 3))
    return start, end if end > start else end + _DAY


def _unreadable(part: str, wanted: str) -> ValidationError:
    example = '"Mo-Fr 08:00-18:00; Sa,Su 22:00-06:00"'
    return ValidationError(f"In the active hours, {part[:40]!r} is not {wanted}, as in {example}.")


def _days_text(days: list[int]) -> str:
    runs = groupby(days, lambda day: day - days.index(day))
    names = ([_NAMES[day][:2].title() for day in run] for _, run in runs)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in names)


def _span_text(span: tuple[int, int]) -> str:
    clock = (minute - _DAY if minute > _DAY else minute for minute in span)
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in clock)
