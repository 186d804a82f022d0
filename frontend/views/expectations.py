"""A set's expectations, and how each one's deadlines went."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils import timezone

from areas.catalog.geometry.problems import counted
from areas.catalog.models import AreaSet
from areas.common.names import natural_key
from areas.common.words import some_of
from areas.devices.models import Device
from areas.expectations import editing
from areas.expectations.models import Check, Expectation
from areas.expectations.schedules import Window
from areas.expectations.wording import closed_warning, described
from areas.presence.event_types import LeftOut
from areas.presence.misses import arrived, misses_of
from frontend.forms.expectations import ExpectationForm
from frontend.views.common import allows, errors_on, page_of, posted, set_page

_PAST_DEADLINES = 14


@dataclass
class Outlook:
    """An expectation with its last deadline and its next."""

    expectation: Expectation
    words: str
    last: Check | None
    window: Window | None
    expected: int
    arrived: int | None
    """None until the next window opens."""
    is_closed: bool
    """The area, at the next deadline."""
    warning: str
    left_out: str
    """The members that cannot report now."""


def _outlook(shown: Expectation) -> Outlook:
    now, expected = timezone.now(), shown.expected()
    window, came = shown.next_window(now), None
    if window and window.opens_at <= now:
        came = expected.filter(arrived(shown.area_id, window)).count()
    last = shown.checks.exclude(judged_at=None).order_by("-deadline").first()
    return Outlook(
        expectation=shown,
        words=described(shown),
        last=last,
        window=window,
        expected=expected.count(),
        arrived=came,
        is_closed=bool(window and not shown.is_open(window)),
        warning=closed_warning(shown, now),
        left_out=_listed(shown.members().exclude(pk__in=expected).values_list("name", flat=True)),
    )


def _listed(names: Iterable[str]) -> str:
    in_order = sorted(names, key=natural_key)
    return some_of(in_order) if in_order else ""


def _absentees(check: Check) -> dict[str, str]:
    """For each reason, the devices that missed this deadline or were left out of it."""
    misses = list(misses_of(check).values_list("reason", "device__name")) if check.missed else []
    absentees = {
        reason: _listed(name or "all" for why, name in misses if why == reason)
        for reason in sorted({reason for reason, _ in misses})
    }
    # A miss goes with its device's history, while the deadline keeps its count.
    if (erased := check.missed - len(misses)) > 0:
        absentees["since deleted, or history erased"] = counted(erased, "device")
    for reason, ids in check.left_out.items():
        names = [device.name for device in Device.objects.only("name").in_bulk(ids).values()]
        gone = len(ids) - len(names)
        parts = [_listed(names), f"{counted(gone, 'device')} since deleted" if gone else ""]
        absentees[str(LeftOut(reason).label)] = "; ".join(filter(None, parts))
    return absentees


def _warn(request: HttpRequest, saved: Expectation) -> None:
    if warning := closed_warning(saved, timezone.now()):
        messages.warning(request, warning)


@allows(read="view", change="edit")
def expectations(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = ExpectationForm(posted(request), area_set)
    if form.is_valid():
        with errors_on(form):
            added = editing.add(area_set, **form.cleaned_data)
            messages.success(request, f"{added.name} is added.")
            _warn(request, added)
            return redirect("expectations", area_set.pk)
    page = page_of(request, area_set.expectations.prefetch_related("area", "devices", "groups"), 25)
    rows = [_outlook(row) for row in page]
    return set_page(request, area_set, "expectations/list.html", form=form, page=page, rows=rows)


@allows(read="view", change="edit")
def expectation(request: HttpRequest, area_set: AreaSet, expectation_id: int) -> HttpResponse:
    shown = get_object_or_404(area_set.expectations, pk=expectation_id)
    form = ExpectationForm(posted(request), area_set, shown)
    if form.is_valid():
        with errors_on(form):
            editing.change(shown, **form.changes())
            messages.success(request, "The expectation is saved.")
            return redirect("expectation", area_set.pk, shown.pk)
    checks = shown.checks.exclude(judged_at=None).order_by("-deadline")[:_PAST_DEADLINES]
    past = [(check, _absentees(check)) for check in checks]
    context = {"form": form, "row": _outlook(shown), "past": past}
    return set_page(request, area_set, "expectations/one.html", **context)


@allows(change="edit")
def delete(request: HttpRequest, area_set: AreaSet, expectation_id: int) -> HttpResponse:
    editing.delete(get_object_or_404(area_set.expectations, pk=expectation_id))
    messages.success(request, "The expectation is deleted.")
    return redirect("expectations", area_set.pk)


_ONE = "expectations/<int:expectation_id>/"
urlpatterns = [
    path("expectations/", expectations, name="expectations"),
    path(_ONE, expectation, name="expectation"),
    path(f"{_ONE}delete/", delete, name="delete-expectation"),
]
