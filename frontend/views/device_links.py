"""Single-use links: one device's QR code, and adding many devices for a sheet of them."""

import secrets

import segno
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from areas.catalog.models import AreaSet
from areas.common.downloads import download
from areas.common.tokens import phones_can_join
from areas.devices import bulk_links, device_search, enrolment
from areas.devices.models import Device
from frontend.forms.base import told_apart
from frontend.forms.devices import ManyDevicesForm
from frontend.views.common import allows, errors_on, posted, set_page
from frontend.views.new_secrets import hand_over, handed, handed_link, is_live


def qr_code(link: str) -> str:
    return str(segno.make_qr(link).svg_data_uri(scale=6, light="#fff"))


def to_link(request: HttpRequest, device: Device, link: str) -> HttpResponse:
    return hand_over(request, reverse("device-link", args=[device.area_set_id, device.pk]), link)


def to_sheet(request: HttpRequest, area_set: AreaSet, invited: bulk_links.Invited) -> HttpResponse:
    page = reverse("device-sheet", args=[area_set.pk, secrets.token_hex(6)])
    return hand_over(request, page, [(device.pk, link) for device, link in invited])


@never_cache
@allows(read="edit", change="edit")
def single(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(area_set.devices, pk=device_id)
    if request.method == "POST":
        return to_link(request, device, enrolment.new_link(device))
    link = handed_link(request, device)
    context = {"link": link, "qr": link and qr_code(link), "secure": phones_can_join()}
    return set_page(request, area_set, "device_link.html", device=device, **context)


@allows(change="edit")
def replace(request: HttpRequest, area_set: AreaSet, device_id: int) -> HttpResponse:
    device = get_object_or_404(area_set.devices, pk=device_id)
    link = enrolment.replace_phone(device)
    kept = f"{device.name} keeps its name, group and history."
    messages.success(request, f"The old phone can no longer report. {kept}")
    return to_link(request, device, link)


@allows(read="edit", change="edit")
def add_many(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = ManyDevicesForm(posted(request), request.FILES or None, request.user, area_set)
    if form.is_valid():
        with errors_on(form):
            (entries, notes), values = form.read(), form.cleaned_data
            invited = bulk_links.add_devices(
                area_set, entries, values["group"], values.get("relay")
            )
            if notes:
                messages.info(request, " ".join(notes))
            if alike := device_search.namesakes(area_set, [entry.name for entry in entries]):
                advice = "If they mean the same device, delete one."
                messages.warning(request, f"{told_apart(alike)} {advice}")
            return to_sheet(request, area_set, invited)
    return set_page(request, area_set, "devices_add.html", form=form, groups=area_set.groups.all())


@allows(change="edit")
def renew(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    if invited := bulk_links.new_links(area_set, bulk_links.expired(area_set)):
        return to_sheet(request, area_set, invited)
    messages.info(request, "No device has an expired link.")
    return redirect("devices", area_set.pk)


@never_cache
@allows(read="see_secrets")
def sheet(request: HttpRequest, area_set: AreaSet, sheet: str) -> HttpResponseBase:
    links = dict(handed(request) or [])
    devices = area_set.devices.filter(pk__in=links).select_related("group")
    invited = [(each, links[each.pk]) for each in devices if is_live(each, links[each.pk])]
    if invited and "csv" in request.GET:
        return download(bulk_links.links_csv(invited), f"{area_set.name} links.csv")
    context = {
        "codes": [{"device": each, "link": link, "qr": qr_code(link)} for each, link in invited],
        "spent": len(links) - len(invited),
        "secure": phones_can_join(),
    }
    return set_page(request, area_set, "device_sheet.html", **context)


urlpatterns = [
    path("devices/add", add_many, name="add-devices"),
    path("devices/links", renew, name="renew-links"),
    path("devices/sheets/<slug:sheet>", sheet, name="device-sheet"),
    path("devices/<int:device_id>/link", single, name="device-link"),
    path("devices/<int:device_id>/replace", replace, name="replace-phone"),
]
