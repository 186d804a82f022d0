"""An expectation in plain words."""

from calendar import day_name
from datetime import datetime
from itertools import islice

from areas.common.names import natural_key
from areas.common.words import some_of
from areas.expectations.models import Expectation
from areas.expectations.schedules import DAYS

_USUAL_DAYS = {DAYS: "every day", DAYS[:5]: "on weekdays", DAYS[5:]: "at weekends"}
_USUAL_DAYS[DAYS[:6]] = "from Monday to Saturday"


def described(expectation: Expectation) -> str:
    """As "Each of Van 1 and Van 2, at Depot by 08:00 on weekdays"."""
    names = [f"{day_name[DAYS.index(day)]}s" for day in expectation.days]
    days = _USUAL_DAYS.get(tuple(expectation.days)) or f"on {some_of(names)}"
    return f"{_who(expectation)}, at {expectation.area.name} by {expectation.by:%H:%M} {days}"


def closed_warning(expectation: Expectation, now: datetime) -> str:
    """Names the coming week's deadlines at which the area is closed. Empty if there are none."""
    if not expectation.active or expectation.area.deleted_at:
        return ""
    week = islice(expectation.schedule.after(now), len(expectation.days))
    zone = expectation.area_set.zone
    closed = [each.deadline.astimezone(zone) for each in week if not expectation.is_open(each)]
    if not closed:
        return ""
    days = f"on {some_of([f'{day:%A} {day.day} {day:%B}' for day in closed])}"
    if len(closed) == len(expectation.days) > 1:
        days = "on each of these days in the coming week"
    return (
        f"{expectation.area.name} is closed at {expectation.by:%H:%M} {days}, so no miss is told "
        "then. Check the deadline against the area's active hours and dates."
    )


def _who(expectation: Expectation) -> str:
    how_many = "Any" if expectation.needs == Expectation.Needs.ANY else "Each"
    if expectation.everyone:
        return f"{how_many} device"
    groups = [f"the group {group.name}" for group in expectation.groups.all()]
    devices = sorted((device.name for device in expectation.devices.all()), key=natural_key)
    if not groups and len(devices) <= 1:
        return devices[0] if devices else "Nobody"
    return f"{how_many} of {some_of([*groups, *devices], 5)}"
