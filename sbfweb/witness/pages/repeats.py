"""A form that is sent twice is done once, and both get the same answer.

Each copy of a page has a random token in its forms, so only a repeat has the same body. Memory is
enough, since the witness has one web process. This stands before the checks of that token and of
the login, because a new password changes both while its repeat is on the way.
"""

import hashlib
import threading
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from http.cookies import SimpleCookie
from time import monotonic

from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse

_KEPT_SECONDS = 600
_MOST_KEPT = 1_000
Handler = Callable[[HttpRequest], HttpResponseBase]


@dataclass
class _Sending:
    at: float
    lock: threading.Lock = field(default_factory=threading.Lock)
    answer: tuple[str, SimpleCookie] | None = None


class OnlyOnce:
    def __init__(self, get_response: Handler) -> None:
        self._respond, self._lock = get_response, threading.Lock()
        self._sendings: dict[bytes, _Sending] = {}

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.method != "POST":
            return self._respond(request)
        sending = self._sending_of(request)
        with sending.lock:
            if sending.answer:
                again = HttpResponseRedirect(
                    sending.answer[0], headers={"Cache-Control": "no-store"}
                )
                again.cookies = deepcopy(sending.answer[1])
                return again
            response = self._respond(request)
            if _is_done(response):
                sending.answer = response["Location"], deepcopy(response.cookies)
            return response

    def _sending_of(self, request: HttpRequest) -> _Sending:
        place = repr((request.path, request.headers.get("Origin"))).encode()
        key, now = hashlib.sha256(place + request.body).digest(), monotonic()
        with self._lock:
            latest = list(self._sendings.items())[-_MOST_KEPT:]
            self._sendings = {k: each for k, each in latest if now - each.at < _KEPT_SECONDS}
            return self._sendings.setdefault(key, _Sending(now))


def _is_done(response: HttpResponseBase) -> bool:
    """A form that was refused, or that met no login, did nothing and may be tried again."""
    if response.status_code != 302:
        return False
    return response["Location"] != reverse("login") or bool(response.cookies)
