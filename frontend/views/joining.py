"""Join links, their posters, and the list of those who await approval."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.cache import never_cache

from areas.catalog.geometry.problems import counted
from areas.catalog.models import AreaSet
from areas.common.tokens import phones_can_join
from areas.common.words import some_of
from areas.credentials.sealing import SealedError
from areas.joining import admission, links
from areas.joining.models import JoinLink
from frontend.forms.devices import ids_in
from frontend.forms.joining import JoinLinkForm, last_day
from frontend.views.common import allows, errors_on, page_of, posted, set_page
from frontend.views.device_links import qr_code


@allows(read="view", change="edit")
def listing(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = JoinLinkForm(posted(request), JoinLink(area_set=area_set))
    if form.is_valid():
        with errors_on(form):
            link, _ = links.add_link(area_set, **form.values())
            return redirect("poster", area_set.pk, link.pk)
    context = {
        "links": area_set.join_links.select_related("group"),
        "page": page_of(request, admission.waiting(area_set), 100),
        "groups": area_set.groups.all(),
        "has_relays": area_set.devices.exclude(relay=None).exists(),
    }
    return set_page(request, area_set, "joining/links.html", form=form, **context)


@allows(read="edit", change="edit")
def detail(request: HttpRequest, area_set: AreaSet, link_id: int) -> HttpResponse:
    link = get_object_or_404(area_set.join_links, pk=link_id)
    if "revoke" in request.POST:
        links.revoke_link(link)
        messages.success(request, f"Nobody can join by {link.name} any more. Its devices stay.")
        return redirect("join-links", area_set.pk)
    form = JoinLinkForm(posted(request), link)
    if form.is_valid():
        with errors_on(form):
            links.change_link(link, **form.values())
            messages.success(request, "The link is saved. Its posters stay good.")
            return redirect("join-links", area_set.pk)
    context = {"form": form, "link": link, "groups": area_set.groups.all()}
    return set_page(request, area_set, "joining/link.html", **context)


@never_cache
@allows(read="see_secrets")
def poster(request: HttpRequest, area_set: AreaSet, link_id: int) -> HttpResponse:
    link = get_object_or_404(area_set.join_links, pk=link_id)
    try:
        address, problem = links.address_of(link), "This link is revoked, so it has no poster."
    except SealedError as error:
        address, problem = None, str(error)
    if not address:
        messages.error(request, problem)
        return redirect("join-links", area_set.pk)
    context = {"address": address, "qr": qr_code(address), "secure": phones_can_join()}
    return set_page(
        request, area_set, "joining/poster.html", link=link, last_day=last_day(link), **context
    )


@allows(change="edit")
def decide(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """The buttons name the requests, so that "all" never covers one that came in unseen."""
    if devices := admission.approve(area_set, ids_in(request.POST.get("approve", "").split())):
        names = some_of([device.name for device in devices], 5)
        messages.success(request, f"{names} can now report.")
    elif count := admission.turn_away(area_set, ids_in(request.POST.get("refuse", "").split())):
        messages.success(request, f"Turned away {counted(count, 'request')}.")
    else:
        messages.info(request, "That request has been answered already.")
    return redirect("join-links", area_set.pk)


urlpatterns = [
    path("devices/join", listing, name="join-links"),
    path("devices/join/requests", decide, name="join-requests"),
    path("devices/join/<int:link_id>", detail, name="join-link"),
    path("devices/join/<int:link_id>/poster", poster, name="poster"),
]
