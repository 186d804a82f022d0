"""The witness's routes. Only those under /review/ need a login."""

from django.http import HttpRequest, JsonResponse
from django.urls import path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from frontend import phone_page
from sbfweb.witness.pages import frame, login, review
from sbfweb.witness.web import store


@require_safe
@never_cache
def identity(request: HttpRequest) -> JsonResponse:
    return JsonResponse(store().identity(), headers={"Access-Control-Allow-Origin": "*"})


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
    path("review/login", login.log_in, name="login"),
    path("review/logout", login.log_out, name="logout"),
    path("review/welcome", login.welcome),
    path("review/password", login.password, name="password"),
    path("help/<path:page>", frame.manual, name="help"),
    *phone_page.urlpatterns_for(lambda: store().identity()),
]
handler404, handler500 = frame.not_found, frame.failed
