"""A set's witness, and the witnesses that it could have."""

from django import forms
from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.cache import never_cache

from areas import policy
from areas.catalog.models import ONLY_TILED_IS_WITNESSED, AreaSet
from areas.devices.models import Witness
from areas.filters.in_force import InForce
from areas.filters.witness_status import standing_of
from areas.witnesses import actions
from frontend.forms.base import NameForm, offer
from frontend.forms.devices import ids_in
from frontend.forms.edits import Edit
from frontend.views.common import allows, errors_on, set_page
from frontend.views.new_secrets import hand_over, handed, is_live

_ON_A_WITNESS = {"add", "link", "revoke"}
_BUTTONS = {
    "attach": "Change it",
    "remove": "Remove the witness",
    "link": "Make a new link",
    "revoke": "Revoke the witness",
}


class WitnessForm(NameForm):
    url = forms.CharField(
        label="Address",
        max_length=200,
        help_text="Where owners will open it, as https://witness.example.org.",
    )


class WitnessingForm(Edit, forms.Form):
    witness: forms.Field = forms.ModelChoiceField(None, empty_label=None)
    audience = forms.CharField(
        label="Whose devices this set is for",
        max_length=250,
        help_text="Such as “Drivers of the Ghent depot”. The witness and each owner read it.",
    )


@never_cache
@allows(read="view", change="edit")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    action, standing = request.POST.get("action", ""), standing_of(area_set)
    if action in _ON_A_WITNESS:
        policy.require(request.user, "manage_witnesses")
    known, sets = policy.witnesses_of(request.user), policy.sets_of(request.user)
    set_count = Count("witnessings", filter=Q(witnessings__area_set__in=sets))
    witnesses = list(known.annotate(set_count=set_count).order_by("name"))
    link = handed(request) or ""
    invited = next((each for each in witnesses if is_live(each, link)), None)
    present = {"witness": standing.witness, "audience": standing.audience} if standing else {}
    initial = present or {"witness": invited}
    choosing = WitnessingForm(request.POST if action == "attach" else None, initial=initial)
    choosing.is_new = not standing  # the invited witness is only a suggestion
    offer(choosing, "witness", known.exclude(token_hash=None, code_expires_at=None))
    adding = WitnessForm(request.POST if action == "add" else None)
    if adding.is_valid():
        with errors_on(adding):
            return hand_over(request, request.path, actions.add_witness(**adding.cleaned_data)[1])
    with errors_on(choosing):
        if done := _confirming(request, area_set, action, choosing):
            return done
    return set_page(
        request,
        area_set,
        "privacy/witness.html",
        standing=standing,
        in_force=InForce(area_set),
        choosing=choosing,
        adding=adding,
        witnesses=witnesses,
        has_choice=any(each.state != "revoked" for each in witnesses),
        link=link,
        invited=invited,
        not_tiled="" if area_set.protocol_suite.is_tiled else ONLY_TILED_IS_WITNESSED,
    )


def _confirming(
    request: HttpRequest, area_set: AreaSet, action: str, choosing: WitnessingForm
) -> HttpResponse | None:
    """Does the action, or first says on a page of its own which devices it would stop."""
    try:
        return _act(request, area_set, action, choosing)
    except actions.Unconfirmed as warning:
        sent = choosing.data if choosing.is_bound else request.POST
        again = {name: sent.get(name, "") for name in ("action", *choosing.fields)}
        again["shown"] = choosing.shown
        context = {"warning": warning, "again": again, "button": _BUTTONS[action]}
        return set_page(request, area_set, "privacy/witness_warning.html", **context)


def _act(
    request: HttpRequest, area_set: AreaSet, action: str, choosing: WitnessingForm
) -> HttpResponse | None:
    confirmed = "confirm" in request.POST
    if action == "link":
        return hand_over(request, request.path, actions.new_link(_named(request), confirmed))
    if action == "revoke":
        actions.revoke(witness := _named(request), confirmed)
        messages.success(request, f"{witness.name} is revoked.")
    elif action == "remove":
        actions.detach(area_set, confirmed)
        messages.success(request, f"{area_set.name} has no witness any more.")
    elif choosing.is_valid():
        actions.attach(area_set, **choosing.cleaned_data, confirmed=confirmed)
    else:
        return None
    return redirect("witness", area_set.pk)


def _named(request: HttpRequest) -> Witness:
    ids = ids_in([request.POST.get("witness", "")])
    return get_object_or_404(policy.witnesses_of(request.user), pk__in=ids)


urlpatterns = [path("privacy/witness", page, name="witness")]
