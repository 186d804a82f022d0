"""A plain account of what one set's provider can and cannot learn."""

from django.http import HttpRequest, HttpResponse
from django.urls import path

from areas.catalog.models import AreaSet
from areas.filters.in_force import InForce
from areas.filters.witness_status import standing_of
from frontend.forms.sets import every
from frontend.views import relays
from frontend.views.common import allows, set_page


@allows(read="view")
def overview(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    in_force = InForce(area_set)
    offered = in_force.offered
    header, contents = (offered.filter.header, offered.contents) if offered else (None, None)
    standing = standing_of(area_set)
    return set_page(
        request,
        area_set,
        "privacy/overview.html",
        in_force=in_force,
        suite=header.suite if header else area_set.protocol_suite,
        cell_size=header.grid.degrees if header else area_set.cell_size,
        interval=every(offered.interval if offered else area_set.report_interval).lower(),
        unsigned_interval=every(area_set.report_interval).lower(),
        area_count=contents.area_count if contents else area_set.areas.count(),
        counts_overlaps=(contents or area_set).counts_overlaps,
        single_cells=contents and contents.single_cells,
        classic=sum(row.devices for row in in_force.classic),
        unchecked=standing and in_force.unchecked().count(),
        public_count=area_set.geocookies and area_set.areas.filter(public=True).count(),
        relayed=area_set.devices.exclude(relay=None).count(),
        standing=standing,
        current=in_force.current,
    )


urlpatterns = [
    path("privacy", overview, name="privacy"),
    path("privacy/relays", relays.listing, name="set-relays"),
]
