"""A plain account of what one set's provider can and cannot learn."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from areas.catalog.models import AreaSet
from areas.filters.witness_status import standing_of
from frontend.forms.sets import cell_label, every
from frontend.views import relays
from frontend.views.common import allows, set_page


@allows(read="view")
def overview(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    return set_page(
        request,
        area_set,
        "privacy/overview.html",
        sealed=area_set.protocol_suite.is_sealed,
        precision=cell_label(area_set.cell_size),
        interval=every(area_set.report_interval).lower(),
        area_count=area_set.areas.count(),
        public_count=area_set.geocookies and area_set.areas.filter(public=True).count(),
        relayed=area_set.devices.exclude(relay=None).count(),
        standing=standing_of(area_set),
        current=area_set.filters.defer("secret").current(),
    )


urlpatterns = [
    path("privacy", overview, name="privacy"),
    path("privacy/relays", relays.listing, name="set-relays"),
]
