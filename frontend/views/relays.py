"""Relays, and the devices that use them."""

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from areas import policy
from areas.catalog.models import AreaSet
from areas.devices import enrolment, relaying
from areas.devices.models import Relay
from frontend.forms.devices import RelayForm
from frontend.views.common import allows, errors_on, link_for, page_of, posted
from frontend.views.new_secrets import hand_over, handed_link


@never_cache
@allows(read="view", change="manage_relays")
def listing(request: HttpRequest, area_set: AreaSet | None = None) -> HttpResponse:
    """Relays belong to no set. One is given only so that the page keeps its tabs."""
    form = RelayForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            return _to_link(request, *relaying.add_relay(**form.cleaned_data))
    count = Count("offered_to", filter=Q(offered_to__area_set__in=policy.sets_of(request.user)))
    relays = policy.relays_of(request.user).annotate(device_count=count).order_by("name")
    return render(request, "relays.html", {"form": form, "relays": relays, "area_set": area_set})


@never_cache
@allows(read="view", change="manage_relays")
def detail(request: HttpRequest, relay_id: int) -> HttpResponse:
    relay = get_object_or_404(policy.relays_of(request.user), pk=relay_id)
    if "revoke" in request.POST:
        relaying.revoke_relay(relay)
        messages.success(request, f"{relay.name} is revoked. Its devices will report directly.")
        return redirect("relays")
    if "link" in request.POST:
        return _to_link(request, relay, enrolment.new_link(relay))
    link = handed_link(request, relay)
    devices = relay.offered_to.filter(area_set__in=policy.sets_of(request.user))
    page = page_of(request, devices.select_related("area_set"))
    return render(request, "relay.html", {"relay": relay, "link": link, "page": page})


def _to_link(request: HttpRequest, relay: Relay, link: str) -> HttpResponse:
    return hand_over(request, reverse("relay", args=[relay.pk]), link)


urlpatterns = [
    path("relay", link_for("sbfweb relay --join")),
    path("relays", listing, name="relays"),
    path("relays/<int:relay_id>", detail, name="relay"),
]
