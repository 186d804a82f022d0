from django.urls import include, path

from frontend.views import (
    audit,
    device_links,
    device_list,
    devices,
    editor,
    expectations,
    files,
    filters,
    footfall,
    groups,
    joining,
    keys,
    live,
    mqtt,
    notices,
    phone,
    places,
    relays,
    reports,
    sets,
    timesheets,
    users,
    webhooks,
)
from frontend.views.common import link_for

in_set = [
    *live.urlpatterns,
    *editor.urlpatterns,
    *files.urlpatterns,
    *devices.urlpatterns,
    *device_links.urlpatterns,
    *device_list.urlpatterns,
    *groups.urlpatterns,
    *joining.urlpatterns,
    *expectations.urlpatterns,
    *filters.urlpatterns,
    *reports.urlpatterns,
    *timesheets.urlpatterns,
    *footfall.urlpatterns,
    *notices.urlpatterns,
    *webhooks.urlpatterns,
    *mqtt.urlpatterns,
    *audit.urlpatterns,
]

urlpatterns = [
    *sets.urlpatterns,
    *users.urlpatterns,
    *keys.urlpatterns,
    *relays.urlpatterns,
    *places.urlpatterns,
    path("sensor", link_for("sbf-sensor enrol")),
    *phone.urlpatterns,
    path("sets/<int:set_id>/", include(in_set)),
]
