from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

from areas.accounts.changes import acting_as

_Handler = Callable[[HttpRequest], HttpResponse]


def name_the_actor(handle: _Handler) -> _Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        changing = request.method not in ("GET", "HEAD")
        with acting_as(request.user.get_username() if changing else ""):
            return handle(request)

    return middleware
