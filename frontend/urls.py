from django.urls import include, path

from frontend.views import audit, devices, editor, files, filters, live, phone, sets, users

in_set = [
    *live.urlpatterns,
    *editor.urlpatterns,
    *files.urlpatterns,
    *devices.urlpatterns,
    *filters.urlpatterns,
    *audit.urlpatterns,
]

urlpatterns = [
    *sets.urlpatterns,
    *users.urlpatterns,
    *phone.urlpatterns,
    path("sets/<int:set_id>/", include(in_set)),
]
