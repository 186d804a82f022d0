from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from areas.common import clock
from areas.filters.witness_status import is_running_out, signed_filters

_RUNNING_OUT = "A witness's signature is running out; see the dashboard."
_IN_DOUBT = "The server's clock has leapt, so nothing is erased for its age; see the dashboard."


@login_not_required
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        found = {
            _IN_DOUBT: bool(clock.reading().leapt_at),
            _RUNNING_OUT: any(map(is_running_out, signed_filters())),
        }
    except DatabaseError:
        return JsonResponse({"status": "The database cannot be used."}, status=503)
    warning = " ".join(text for text, applies in found.items() if applies)
    return JsonResponse({"status": "ok"} | ({"warning": warning} if warning else {}))
