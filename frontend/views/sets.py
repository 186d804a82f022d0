"""Listing, creating, changing and deleting area sets."""

from copy import copy

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import path

from areas.catalog import sets
from areas.catalog.models import AreaSet
from areas.deletion.sets import delete_set
from areas.devices.consent import consent_warning
from frontend.forms.sets import EncryptionForm, NewSetForm, SettingsForm
from frontend.retention import retention_warning
from frontend.setting_descriptions import effect_of
from frontend.views.common import allows, errors_on, posted, set_page
from protocol.core.suites import TILED_CURVE

_Form = type[SettingsForm] | type[EncryptionForm]


@allows(read="create_sets", change="create_sets")
def new(request: HttpRequest) -> HttpResponse:
    form = NewSetForm(posted(request))
    if form.is_valid():
        name, zone = form.cleaned_data["name"], form.cleaned_data["time_zone"]
        usual = {"suite": TILED_CURVE.name, "overlaps": AreaSet.Overlaps.ALL}
        with errors_on(form):
            sets.save_set(added := sets.new_set(name=name, time_zone=zone or "UTC", **usual))
            if not zone:
                messages.warning(request, "This set's times are in UTC. Change that in Settings.")
            return redirect("live", added.pk)
    return render(request, "set_new.html", {"form": form})


@allows(read="view", change="edit")
def change(request: HttpRequest, area_set: AreaSet, kind: _Form, template: str) -> HttpResponse:
    form = kind(posted(request), instance=copy(area_set))
    consent = "\n\n".join(consent_warning(form.instance)) if form.is_valid() else ""
    days = form.instance.retention_days
    loss = retention_warning(area_set, days) if form.is_valid() else ""
    # The button names its number of days, so it does not cover a smaller one typed later.
    is_confirmed = request.POST.get("erase_after") == str(days)
    is_agreed = (not consent or "understood" in request.POST) and (not loss or is_confirmed)
    if form.is_valid() and is_agreed:
        with errors_on(form):
            sets.save_set(form.instance, form.changes())
            messages.success(request, "The settings are saved.")
            return redirect(request.path)
    return set_page(request, area_set, template, form=form, consent=consent, loss=loss)


@allows(read="view")
def effect(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """What the settings in either form would mean, if they were saved."""
    kind = EncryptionForm if "suite" in request.GET else SettingsForm
    form = kind(request.GET, instance=area_set)
    problems = [str(form.errors[name][0]) for name in AreaSet.FILTER_FIELDS if name in form.errors]
    return JsonResponse({"problem": problems[0]} if problems else effect_of(form.instance))


@allows(read="edit", change="edit")
def delete(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    if request.method != "POST":
        return set_page(request, area_set, "set_delete.html")
    delete_set(area_set)
    messages.success(request, f"{area_set.name} is deleted.")
    return redirect("home")


urlpatterns = [
    path("sets/new", new, name="new-set"),
    path("sets/<int:set_id>/effect.json", effect, name="effect"),
    path(
        "sets/<int:set_id>/settings",
        change,
        {"kind": SettingsForm, "template": "settings.html"},
        name="settings",
    ),
    path(
        "sets/<int:set_id>/privacy/encryption",
        change,
        {"kind": EncryptionForm, "template": "privacy/encryption.html"},
        name="encryption",
    ),
    path("sets/<int:set_id>/settings/delete", delete, name="delete-set"),
]
