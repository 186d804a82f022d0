"""The witness's routes. Only those under /review/ need a login."""

from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from frontend import phone_page
from sbfweb.witness import standings
from sbfweb.witness.pages import frame, login, notices, review
from sbfweb.witness.web import store


@require_safe
@never_cache
def identity(request: HttpRequest) -> JsonResponse:
    """The same for everyone, so the witness does not learn which set a device is joining."""
    joining = {"revoked": standings.is_revoked(store()), "closed": standings.closed(store())}
    return JsonResponse(store().identity() | joining, headers={"Access-Control-Allow-Origin": "*"})


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """The provider's words are left out: anyone may read this."""
    if store().get("problem"):
        message = "The witness is not in touch with its provider."
        return JsonResponse({"error": {"code": "no_provider", "message": message}}, status=503)
    return JsonResponse({"status": "ok"})


urlpatterns = [
    path("healthz", health),
    path("api/v1/witness", identity),
    re_path(r"^review/?$", review.sets, name="sets"),
    path("review/sets/<int:set_id>", review.one_set, name="set"),
    path("review/sets/<int:set_id>/approved", review.one_set, {"of_approval": True}, "approved"),
    path("review/log", review.log, name="log"),
    path("review/log.csv", review.log_csv, name="log_csv"),
    path("review/notices", notices.overview, name="notices"),
    path("review/notices/<slug:service>", notices.destination, name="destination"),
    path("review/login", login.log_in, name="login"),
    path("review/logout", login.log_out, name="logout"),
    path("review/welcome", login.welcome),
    path("review/password", login.password, name="password"),
    path("help/<path:page>", frame.manual, name="help"),
    *phone_page.urlpatterns_for(lambda: store().identity()),
]
handler404, handler500 = frame.not_found, frame.failed
