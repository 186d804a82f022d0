"""The list of a set's devices, and what can be done to several of them at once."""

from itertools import accumulate, pairwise

from django.contrib import messages
from django.core import signing
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from areas.catalog.geometry.problems import counted
from areas.catalog.models import AreaSet
from areas.common.words import some_of
from areas.deletion.devices import delete_devices
from areas.devices import bulk_links, device_search, enrolment, groups, liveness
from areas.devices.liveness import Liveness
from areas.devices.models import Device
from areas.filters.in_force import MUST_CONSENT, MUST_ENROL, InForce
from areas.joining import admission
from frontend.forms.devices import DeviceForm, ids_in
from frontend.views.common import allows, errors_on, page_of, posted, set_page
from frontend.views.device_links import to_link, to_sheet

_DELETING = "deleting devices"


@never_cache
@allows(read="view", change="edit")
def listing(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = DeviceForm(posted(request), request.user, area_set)
    if form.is_valid():
        with errors_on(form):
            return to_link(request, *enrolment.add_device(area_set, **form.cleaned_data))
    in_force, judge = InForce(area_set), Liveness.of(area_set)
    found = _matching(request, area_set, judge).select_related("relay", "group")
    page = page_of(request, in_force.marked(found))
    is_tiled = area_set.protocol_suite.is_tiled
    is_moving = is_tiled and MUST_CONSENT in in_force.held_back
    context = {
        "outdated": is_moving and in_force.must_consent().filter(states_clock=False).exists(),
        "relayed": is_tiled and area_set.devices.exclude(relay=None).exists(),
        "page": page,
        "rows": [(device, judge.state(device)) for device in page],
        "states": _states(area_set, judge) | in_force.held_back,
        "groups": area_set.groups.all(),
        "in_force": in_force,
        "expired": bulk_links.expired(area_set).count(),
        "requests": admission.waiting(area_set).count(),
    }
    return set_page(request, area_set, "devices.html", form=form, **context)


@allows(change="edit")
def several(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    """Its query is that of the list."""
    if request.POST.get("scope") == "all":
        devices = _matching(request, area_set, Liveness.of(area_set))
    else:
        devices = area_set.devices.filter(pk__in=ids_in(request.POST.getlist("device")))
    if not (count := devices.count()):
        messages.error(request, "Tick some devices first.")
    elif "delete" in request.POST:
        return _confirm_deletion(request, area_set, devices)
    elif "links" in request.POST and count > bulk_links.MOST_DEVICES:
        messages.error(request, bulk_links.TOO_MANY)
    elif "links" in request.POST:
        return to_sheet(request, area_set, bulk_links.new_links(area_set, devices))
    elif (target := request.POST.get("group", "")) == "none" or ids_in([target]):
        group = None if target == "none" else get_object_or_404(area_set.groups, pk=target)
        groups.move(area_set, devices, group)
        messages.success(request, f"Moved {counted(count, 'device')} to {group or 'no group'}.")
    else:
        messages.error(request, "Choose the group to move them to.")
    return redirect(f"{reverse('devices', args=[area_set.pk])}?{request.GET.urlencode()}")


def _confirm_deletion(
    request: HttpRequest, area_set: AreaSet, devices: QuerySet[Device]
) -> HttpResponse:
    """The page carries the ids, since other devices may match the list by the time it is sent."""
    rows = list(devices.values_list("pk", "name"))
    ids = sorted(pk for pk, _ in rows)
    steps = [pk - before for before, pk in pairwise([0, *ids])]  # which compress far better
    context = {
        "count": len(rows),
        "names": some_of([name for _, name in rows] or ["None"]),
        "chosen": signing.dumps(steps, salt=_DELETING, compress=True),
    }
    return set_page(request, area_set, "devices_delete.html", **context)


@allows(change="edit")
def delete(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    try:
        steps = signing.loads(request.POST.get("chosen", ""), salt=_DELETING)
    except signing.BadSignature:
        messages.error(request, "Nothing was deleted. Choose the devices again.")
    else:
        count = delete_devices(area_set, list(accumulate(steps)))
        messages.success(request, f"Deleted {counted(count, 'device')}, with all history.")
    return redirect("devices", area_set.pk)


def _matching(request: HttpRequest, area_set: AreaSet, judge: Liveness) -> QuerySet[Device]:
    found = area_set.devices.all()
    state, group = request.GET.get("state"), request.GET.get("group", "")
    if state == MUST_ENROL:
        found = InForce(area_set).must_enrol()
    elif state == MUST_CONSENT:
        found = InForce(area_set).must_consent()
    elif state in liveness.STATES:
        found = found.filter(judge.having(state))
    elif state in device_search.ENROLMENT_STATES:
        found = found.filter(device_search.in_state(state))
    if group:
        found = (
            found.filter(group=None) if group == "none" else found.filter(group__in=ids_in([group]))
        )
    return device_search.search(found, request.GET.get("q", ""))


def _states(area_set: AreaSet, judge: Liveness) -> dict[str, int]:
    """How many devices are in each state that the list shows."""
    tests = {state: judge.having(state) for state in liveness.STATES}
    tests |= {
        s: device_search.in_state(s) for s in device_search.ENROLMENT_STATES if s != "enrolled"
    }
    counts = area_set.devices.aggregate(
        **{state.replace(" ", "_"): Count("pk", filter=test) for state, test in tests.items()}
    )
    return {state: counts[state.replace(" ", "_")] for state in tests}


urlpatterns = [
    path("devices", listing, name="devices"),
    path("devices/several", several, name="several-devices"),
    path("devices/delete", delete, name="delete-devices"),
]
