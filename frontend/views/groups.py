"""A set's groups of devices."""

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from areas.catalog.models import AreaSet
from areas.devices import groups
from frontend.forms.base import NameForm
from frontend.forms.devices import GroupForm
from frontend.views.common import allows, errors_on, page_of, posted, set_page


@allows(read="view", change="edit")
def listing(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = NameForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            groups.add_group(area_set, form.cleaned_data["name"])
            return redirect("groups", area_set.pk)
    found = area_set.groups.annotate(device_count=Count("devices")).order_by("sort_key", "name")
    return set_page(request, area_set, "groups.html", form=form, page=page_of(request, found))


@allows(read="edit", change="edit")
def detail(request: HttpRequest, area_set: AreaSet, group_id: int) -> HttpResponse:
    group = get_object_or_404(area_set.groups, pk=group_id)
    name, form = group.name, GroupForm(posted(request), initial={"name": group.name})
    with errors_on(form):
        if "delete" in request.POST:
            groups.delete_group(group)
            messages.success(request, f"The group {name} is deleted. Its devices stay.")
            return redirect("groups", area_set.pk)
        if form.is_valid():
            if form.has_changed():
                groups.rename_group(group, form.cleaned_data["name"])
            return redirect("groups", area_set.pk)
    return set_page(request, area_set, "group.html", form=form, name=name, group=group)


urlpatterns = [
    path("devices/groups", listing, name="groups"),
    path("devices/groups/<int:group_id>", detail, name="group"),
]
