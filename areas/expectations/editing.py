"""Adding, changing and deleting expectations."""

from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet, Value
from django.db.models.functions import Greatest
from django.utils import timezone

from areas.accounts.changes import record
from areas.catalog.models import AreaSet, lock_set
from areas.common.errors import Refusal
from areas.expectations import deadlines
from areas.expectations.models import Expectation
from areas.expectations.schedules import DAYS

MOST_IN_A_SET = 500
_MEMBERS = ("devices", "groups")


@transaction.atomic
def add(area_set: AreaSet, **values: Any) -> Expectation:
    """`area_id`, `devices` and `groups` are ids. Without a name, it is named after its terms."""
    lock_set(area_set.pk)
    if area_set.expectations.count() >= MOST_IN_A_SET:
        raise Refusal(f"A set can have at most {MOST_IN_A_SET} expectations.", "too_many")
    return _save(Expectation(area_set=area_set, opened_until=timezone.now()), values, "added")


@transaction.atomic
def change(expectation: Expectation, **values: Any) -> Expectation:
    stored = Expectation.objects.select_for_update().filter(pk=expectation.pk).first()
    if not stored:
        raise Refusal("This expectation has just been deleted.", "not_found", 404)
    deadlines.keep_passed(stored)
    before = _member_ids(stored)
    _save(stored, values, "changed")
    _amend_checks(stored, _member_ids(stored) - before)
    return stored


@transaction.atomic
def delete(expectation: Expectation) -> None:
    _record("deleted", expectation)
    expectation.delete()


def _save(expectation: Expectation, values: dict[str, Any], action: str) -> Expectation:
    area_set = expectation.area_set
    for name in values.keys() - _MEMBERS:
        setattr(expectation, name, values[name])
    if "area_id" in values:
        _check_ids(area_set.areas.all(), [expectation.area_id], "area")
    _tidy(expectation)
    expectation.full_clean(exclude=["area"])
    expectation.save()
    for name in values.keys() & _MEMBERS:
        _check_ids(getattr(area_set, name).all(), values[name], name.removesuffix("s"))
        getattr(expectation, name).set(values[name])
    if values.keys() & {"everyone", *_MEMBERS} or action == "added":
        _check_members(expectation)
    _record(action, expectation)
    return expectation


def _member_ids(expectation: Expectation) -> set[int]:
    return set(expectation.members().values_list("pk", flat=True))


def _amend_checks(expectation: Expectation, added: set[int]) -> None:
    """A grace that is running can still be changed, or called off by a pause."""
    running = expectation.in_grace(now := timezone.now())
    if not expectation.active:
        running.delete()
    closes_at = F("deadline") + expectation.schedule.grace
    running.update(closes_at=closes_at, created_at=Greatest(closes_at, Value(now)))
    for check in expectation.checks.filter(judged_at=None):
        check.added_later = sorted(added.union(check.added_later))
        check.save(update_fields=["added_later"])


def _tidy(expectation: Expectation) -> None:
    expectation.days = [day for day in DAYS if day in expectation.days]
    if not expectation.days:
        raise Refusal("Choose at least one day of the week.")
    if any(clock.second or clock.microsecond for clock in (expectation.by, expectation.since)):
        raise Refusal("Give times in whole minutes, such as 08:00.")
    if not expectation.name:
        expectation.name = expectation.usual_name


def _check_ids(rows: QuerySet[Any], ids: Collection[int], kind: str) -> None:
    if unknown := set(ids) - set(rows.values_list("pk", flat=True)):
        raise Refusal(f"This set has no {kind} with the id {min(unknown)}.")


def _check_members(expectation: Expectation) -> None:
    has_members = expectation.devices.exists() or expectation.groups.exists()
    if expectation.everyone and has_members:
        raise Refusal("Choose either all devices, or some groups and devices, and not both.")
    if not expectation.everyone and not has_members:
        raise Refusal("Say who is expected: all devices, or some groups or devices.")


def _record(action: str, expectation: Expectation) -> None:
    record(action, "expectation", [(expectation.pk, expectation.name)], expectation.area_set.name)
