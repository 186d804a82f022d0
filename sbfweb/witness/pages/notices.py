"""Choosing where the reviewer is told that a set waits, and trying it."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from areas.common.errors import Refusal
from areas.webhooks.notices.services import SERVICES
from sbfweb.witness import notices
from sbfweb.witness.pages.frame import needs_login, show
from sbfweb.witness.web import store


@needs_login
def overview(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        if request.POST.get("action") == "off":
            notices.turn_off(store())
        else:
            notices.send_test(store())
        return redirect("notices")
    return show(
        *(request, "notices"),
        destination=notices.destination(store()),
        service=(store().get("notices") or {}).get("service"),
        attempt=notices.last_attempt(store()),
        services=[(name, kind.label) for name, kind in SERVICES.items()],
        links_are_local=not store().get("url"),
    )


@needs_login
def destination(request: HttpRequest, service: str) -> HttpResponse:
    if not (kind := SERVICES.get(service)):
        raise Http404
    old, problem = notices.destination_at(store(), service), None
    saved = old.secrets if old else []
    values = {name: value for name, value in old.values.items() if name not in saved} if old else {}
    if request.method == "POST":
        values = {field.name: request.POST.get(field.name, "") for field in kind.fields}
        try:
            notices.direct(store(), service, values, request.POST.getlist("drop"))
            notices.send_test(store())
            return redirect("notices")
        except Refusal as refusal:
            problem = refusal
    return show(
        *(request, "destination", problem.status if problem else 200),
        problem=problem,
        label=kind.label,
        replaces=notices.destination(store()),
        saved=saved,
        fields=[(each, "" if each.secret else values.get(each.name, "")) for each in kind.fields],
    )
