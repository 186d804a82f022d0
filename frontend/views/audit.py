"""The privacy audit. A sealed set's is worked out on the spot; a classic set's by a worker."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import path

from areas.audits import audit_jobs, auditing, wording
from areas.audits.models import Audit
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from frontend.views.common import allows, set_page
from protocol.audit.findings import Findings
from protocol.audit.regions import MOST_REGION_CELLS
from protocol.core.layouts import MOST_HASHES
from protocol.core.suites import MOST_FILTER_BYTES
from protocol.errors import ProtocolError

_EDGES = ("south", "west", "north", "east")
_AREAS_PER_PAGE = 25


class AuditForm(forms.Form):
    slots = forms.IntegerField(
        label="Slots (m)", required=False, min_value=1, max_value=auditing.MOST_SLOTS
    )
    hashes = forms.IntegerField(
        label="Hashes (k)", required=False, min_value=1, max_value=MOST_HASHES
    )
    south = forms.FloatField(required=False)
    west = forms.FloatField(required=False)
    north = forms.FloatField(required=False)
    east = forms.FloatField(required=False)

    def choices(self) -> auditing.Choices:
        values = self.cleaned_data
        edges = [values[edge] for edge in _EDGES if values[edge] is not None]
        if 0 < len(edges) < len(_EDGES):
            raise Refusal("Give all four edges of the region, or none.")
        return auditing.Choices(values["slots"], values["hashes"], edges or None)


@allows(read="view", change="edit")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    if not area_set.areas.exists():
        return set_page(request, area_set, "audit/base.html")
    if not auditing.is_classic(area_set):
        return _sealed_page(request, area_set)
    form = AuditForm(request.POST) if request.method == "POST" else None
    if form and form.is_valid():
        try:
            audit_jobs.request_audit(area_set, form.choices())
            return redirect("audit", area_set.pk)
        except (Refusal, ProtocolError) as error:
            form.add_error(None, str(error))
    return _classic_page(request, area_set, form)


@allows(read="view")
def poll(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    unfinished = Audit.objects.filter(area_set=area_set, finished_at=None)
    return JsonResponse({"audit": unfinished.values("state", "progress").first()})


def _sealed_page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    try:
        found = auditing.audit(area_set, auditing.Choices())
    except (Refusal, ProtocolError) as error:
        return set_page(request, area_set, "audit/base.html", problem=str(error))
    return set_page(
        request,
        area_set,
        "audit/sealed.html",
        found=found,
        plots={"sharing": found["sharing"]},
        single=found["sharing"][0]["inside"],
        slivers=[(wording.answer(piece), piece) for piece in found["slivers"][:_AREAS_PER_PAGE]],
        **_shares(found),
        **_listing(request, wording.smallest_first(found)),
    )


def _classic_page(request: HttpRequest, area_set: AreaSet, form: AuditForm | None) -> HttpResponse:
    audits = list(Audit.objects.filter(area_set=area_set))
    # The set may have been sealed for the moment that an audit ran.
    done = [audit for audit in audits if audit.findings and "slots" in audit.findings]
    asked = [audit for audit in done if str(audit.pk) == request.GET.get("audit")]
    shown, latest = next(iter(asked or done), None), next(iter(audits), None)
    return set_page(
        request,
        area_set,
        "audit/classic.html",
        form=form or AuditForm(initial=_initial(latest)),
        most_cells=MOST_REGION_CELLS,
        latest=latest,
        shown=shown,
        history=[{"audit": audit, **_shares(audit.findings or {})} for audit in done],
        **(_details(request, shown.findings) if shown and shown.findings else {}),
    )


def _initial(audit: Audit | None) -> dict[str, Any]:
    if audit is None:
        return {}
    edges = dict(zip(_EDGES, audit.region or (), strict=False))
    return {"slots": audit.slot_count, "hashes": audit.hash_count, **edges}


def _details(request: HttpRequest, found: Findings) -> dict[str, Any]:
    listing = _listing(request, found["areas"])
    return {
        "found": found,
        "plots": found,
        "source": wording.source(found),
        "region": wording.region(found),
        "too_large": found["bytes"] > MOST_FILTER_BYTES,
        "false_positive": wording.percent(found["false_positive"]["measured"]),
        "whole": list(zip(wording.FIGURES.values(), wording.figures(found), strict=True)),
        "rows": [(area, wording.figures(area)) for area in listing["page"]],
        **_shares(found),
        **listing,
    }


def _shares(found: Findings) -> dict[str, str]:
    return {side: wording.percent(found[f"{side}_unique"]) for side in ("outside", "inside")}


def _listing(request: HttpRequest, areas: list[Findings]) -> dict[str, Any]:
    query = request.GET.get("q", "").strip()
    matches = [area for area in areas if query.casefold() in area["name"].casefold()]
    return {
        "query": query,
        "searchable": len(areas) > _AREAS_PER_PAGE,
        "page": Paginator(matches, _AREAS_PER_PAGE).get_page(request.GET.get("page")),
    }


urlpatterns = [
    path("audit", page, name="audit"),
    path("audit/progress.json", poll, name="audit-poll"),
]
