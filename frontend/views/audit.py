"""The privacy audit. A sealed set's is worked out on the spot; a classic set's by a worker.

It is of the filter that devices get. An older one that they still answer, and changes that are not
in force, are shown only when asked for.
"""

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
from areas.filters.contents import answers_in
from areas.filters.in_force import Answered, InForce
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
    in_force = InForce(area_set)
    subject = _subject(request, in_force)
    about = _about(in_force, subject)
    if subject and subject.contents:
        answers = answers_in(subject.contents)
        if not answers.pieces:
            return set_page(request, area_set, "audit/base.html", **about)
        found = auditing.of_sealed(answers, subject.filter.tile_count)
        return _sealed_page(request, area_set, found, about)
    if not area_set.areas.exists():
        return set_page(request, area_set, "audit/base.html", **about)
    if not auditing.is_classic(area_set):
        try:
            found = auditing.audit(area_set, auditing.Choices())
        except (Refusal, ProtocolError) as error:
            return set_page(request, area_set, "audit/base.html", problem=str(error), **about)
        return _sealed_page(request, area_set, found, about)
    form = AuditForm(request.POST) if request.method == "POST" else None
    if form and form.is_valid():
        try:
            audit_jobs.request_audit(area_set, form.choices())
            return redirect("audit", area_set.pk)
        except (Refusal, ProtocolError) as error:
            form.add_error(None, str(error))
    return _classic_page(request, area_set, form, about)


@allows(read="view")
def poll(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    unfinished = Audit.objects.filter(area_set=area_set, finished_at=None)
    return JsonResponse({"audit": unfinished.values("state", "progress").first()})


def _subject(request: HttpRequest, in_force: InForce) -> Answered | None:
    """None for the set as it is drawn, which is all that a classic audit can measure."""
    version = request.GET.get("version")
    asked = (row for row in in_force.answered if str(row.filter.version) == version)
    row = next(asked, in_force.offered)
    is_as_drawn = in_force.is_latest and row and row.filter == in_force.current
    if not row or is_as_drawn or row.is_classic or version == "latest" or request.method == "POST":
        return None
    wants_classic = version is None and auditing.is_classic(in_force.area_set)
    return row if row.contents and not wants_classic else None


def _about(in_force: InForce, subject: Answered | None) -> dict[str, Any]:
    area_set, classic = in_force.area_set, in_force.classic
    revisions = [row.filter.revision for row in classic]
    audits = area_set.audits.filter(findings__revision__in=revisions, findings__trial=False)
    measured = audits.values_list("findings", flat=True).first() if classic else None
    return {
        "in_force": in_force,
        "subject": subject,
        "cell_size": subject.filter.header.grid.degrees if subject else area_set.cell_size,
        "classic": sum(row.devices for row in classic),
        "measured": measured and _shares(measured),
    }


def _sealed_page(
    request: HttpRequest, area_set: AreaSet, found: Findings, about: dict[str, Any]
) -> HttpResponse:
    return set_page(
        request,
        area_set,
        "audit/sealed.html",
        **about,
        found=found,
        plots={"sharing": found["sharing"]},
        single=found["sharing"][0]["inside"],
        slivers=[(wording.answer(piece), piece) for piece in found["slivers"][:_AREAS_PER_PAGE]],
        **_shares(found),
        **_listing(request, wording.smallest_first(found)),
    )


def _classic_page(
    request: HttpRequest, area_set: AreaSet, form: AuditForm | None, about: dict[str, Any]
) -> HttpResponse:
    audits = list(Audit.objects.filter(area_set=area_set))
    # The set may have been sealed for the moment that an audit ran.
    done = [audit for audit in audits if audit.findings and "slots" in audit.findings]
    asked = [audit for audit in done if str(audit.pk) == request.GET.get("audit")]
    shown, latest = next(iter(asked or done), None), next(iter(audits), None)
    return set_page(
        request,
        area_set,
        "audit/classic.html",
        **about,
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
