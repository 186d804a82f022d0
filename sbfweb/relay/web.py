"""The relay's two routes, as a WSGI application.

No exception leaves it, as the web server would log the exception's words.
"""

import json
import os
from collections.abc import Iterable
from http import HTTPStatus
from pathlib import Path
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from areas.common.addresses import caller_address, networks_in
from areas.common.cors import origins_in
from areas.common.errors import Refusal
from areas.common.throttling import count_wrong_credential
from sbfweb.relay.intake import REVOKED, Intake
from sbfweb.relay.logs import log
from sbfweb.relay.store import Store

MOST_BODY_BYTES = 16_384
_METHODS = {"/healthz": ("GET", "HEAD"), "/api/v1/queries": ("POST", "OPTIONS")}

Reply = tuple[int, dict[str, Any], dict[str, str]]


class Application:
    def __init__(self, store: Store) -> None:
        self._store, self._intake = store, Intake(store)
        self._proxies = networks_in(os.environ.get("SBFWEB_TRUSTED_PROXIES", ""))
        self._app_origins = origins_in(os.environ.get("SBFWEB_APP_ORIGINS", ""))
        self._headers = {
            "Content-Type": "application/json",
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            # The phone page comes from the provider.
            "Access-Control-Allow-Origin": store.get("membership")["origin"],
            "Access-Control-Expose-Headers": "Retry-After",
        }

    def __call__(self, request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        status, fields, headers = self._reply(request)
        body = json.dumps(fields).encode()
        headers = self._headers | headers | {"Content-Length": str(len(body))}
        if (origin := request.get("HTTP_ORIGIN", "")) in self._app_origins:
            headers["Access-Control-Allow-Origin"] = origin
        start(f"{status} {HTTPStatus(status).phrase}", list(headers.items()))
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _reply(self, request: WSGIEnvironment) -> Reply:
        try:
            return self._route(request)
        except Refusal as refusal:
            return _refusing(self._too_many_wrong(refusal, request) or refusal)
        except Exception as error:
            log.failure(error)
            return _refusing(Refusal("The relay failed; try again later.", "busy", 503, 5))

    def _too_many_wrong(self, refusal: Refusal, request: WSGIEnvironment) -> Refusal | None:
        if refusal.code != "bad_pass":
            return None
        address = caller_address(request, self._proxies)
        return count_wrong_credential(address, request.get("HTTP_AUTHORIZATION"))

    def _route(self, request: WSGIEnvironment) -> Reply:
        path, method = request["PATH_INFO"], request["REQUEST_METHOD"]
        if path not in _METHODS:
            raise Refusal("This is an sbfweb relay, which has no such page.", "not_found", 404)
        if method not in _METHODS[path]:
            refusal = Refusal(f"This route takes {_METHODS[path][0]}.", "method_not_allowed", 405)
            return _refusing(refusal, Allow=", ".join(_METHODS[path]))
        if path == "/healthz":
            return self._health()
        if method == "OPTIONS":
            return 200, {}, _PREFLIGHT
        device = self._intake.admit(request.get("HTTP_AUTHORIZATION", ""))
        return 202, {"accepted": self._intake.accept(device, _body_of(request))}, {}

    def _health(self) -> Reply:
        if self._store.get("revoked"):
            raise Refusal(REVOKED, "relay_revoked", 503)
        return 200, {"status": "ok", "queued": self._store.queued()}, {}


_PREFLIGHT = {
    "Access-Control-Allow-Methods": "POST",
    "Access-Control-Allow-Headers": "Authorization, Content-Type",
    "Access-Control-Max-Age": "7200",
}


def _body_of(request: WSGIEnvironment) -> bytes:
    if int(request.get("CONTENT_LENGTH") or 0) <= MOST_BODY_BYTES:
        body: bytes = request["wsgi.input"].read(MOST_BODY_BYTES + 1)
        if len(body) <= MOST_BODY_BYTES:
            return body
    raise Refusal(f"A request takes {MOST_BODY_BYTES:,} bytes at most.", "too_large", 413)


def _refusing(refusal: Refusal, **headers: str) -> Reply:
    if refusal.retry_after:
        headers["Retry-After"] = str(refusal.retry_after)
    if refusal.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    error = {"code": refusal.code, "message": str(refusal), **refusal.details}
    return refusal.status, {"error": error}, headers


def application() -> Application:
    """What gunicorn calls in each of its workers."""
    log.start()
    return Application(Store(Path(os.environ["SBFWEB_RELAY_DIR"])))
