"""The sets, the review of one, and the log."""

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_safe

from areas.common.errors import Refusal
from sbfweb.serving import maps
from sbfweb.witness import approvals, journal, standings
from sbfweb.witness.pages.frame import needs_login, show
from sbfweb.witness.review_summary import briefing, span
from sbfweb.witness.web import store

_ENTRIES_A_PAGE = 100
_TONES = ["warning", "", "success", "error"]
"""In the order in which the sets are listed."""


@needs_login
@require_safe
def sets(request: HttpRequest) -> HttpResponse:
    found = standings.every(store())
    found.sort(key=lambda each: (not each.set.is_listed, _TONES.index(each.tone)))
    rows = [(each, standings.in_force(store(), each)) for each in found]
    return show(request, "sets", rows=rows, has_notices=bool(store().get("notices")))


@needs_login
def one_set(request: HttpRequest, set_id: int, of_approval: bool = False) -> HttpResponse:
    problem = None
    if request.method == "POST":
        try:
            _decide(request, set_id)
            return redirect("set", set_id)
        except Refusal as refusal:
            problem = refusal
    try:
        told = briefing(store(), set_id, of_approval)
    except Refusal:
        message = f"The provider does not ask you about a set {set_id}, or no longer does."
        return show(request, "message", 404, message=message)
    return show(
        *(request, "set", problem.status if problem else 200),
        problem=problem,
        briefing=told,
        set=told.set,
        review=told.review,
        of_approval=of_approval,
        standing=told.standing,
        in_force=told.in_force,
        tile_url=maps.tile_url(),
        tile_attribution=maps.tile_attribution(),
        lifetime=span(store().lifetime),
        longest_reason=approvals.LONGEST_REASON,
    )


def _decide(request: HttpRequest, set_id: int) -> None:
    digest, reason = request.POST.get("digest", ""), request.POST.get("reason", "")
    match request.POST.get("action"):
        case "approve":
            approvals.approve(store(), set_id, digest, journal.PAGE)
        case "refuse":
            approvals.refuse(store(), set_id, digest, reason, journal.PAGE)
        case "withdraw":
            approvals.withdraw(store(), set_id, digest, reason, journal.PAGE)
        case _:
            raise Refusal("Choose Approve or Refuse.")


@needs_login
@require_safe
def log(request: HttpRequest) -> HttpResponse:
    before = request.GET.get("before", "")[:18]
    found = journal.latest(
        store(), _ENTRIES_A_PAGE + 1, int(before) if before.isdecimal() else 2**62
    )
    entries, more = found[:_ENTRIES_A_PAGE], found[_ENTRIES_A_PAGE:]
    return show(request, "log", entries=entries, older=entries[-1].number if more else None)


@needs_login
@require_safe
def log_csv(request: HttpRequest) -> StreamingHttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="witness-log.csv"'}
    return StreamingHttpResponse(
        journal.as_csv(store()), "text/csv; charset=utf-8", headers=headers
    )
