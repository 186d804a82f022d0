from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from areas.filters.witness_status import is_running_out, signed_filters

_RUNNING_OUT = "A witness's signature is running out; see the dashboard."


@login_not_required
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        is_overdue = any(map(is_running_out, signed_filters()))
    except DatabaseError:
        return JsonResponse({"status": "The database cannot be used."}, status=503)
    return JsonResponse({"status": "ok"} | ({"warning": _RUNNING_OUT} if is_overdue else {}))
