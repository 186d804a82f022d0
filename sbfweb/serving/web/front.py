"""The ASGI application."""

import asyncio
import json
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import Error as DatabaseFailure
from django.db import connection

from areas.api.clients.batched_requests import Reply
from areas.api.errors import error_body
from areas.common.cors import headers_for, is_undecided
from areas.common.errors import Refusal
from areas.devices.models import Witness
from sbfweb.serving.web import Message, Receive, Send
from sbfweb.serving.web.request_batches import Lanes
from sbfweb.serving.web.requests import received
from sbfweb.serving.web.threads import Threads

_FRESH_SECONDS = 1.0


class Front:
    def __init__(self, django: WSGIHandler) -> None:
        self._lanes, self._threads, self._origins = Lanes(), Threads(django), Origins()

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        try:
            request = await received(scope, receive)
        except Refusal as refusal:
            await _send(_refused(refusal), await self._origins.headers_for(scope), send)
            return
        with request.body:
            if reply := await self._lanes.reply_to(request):
                await _send(reply, await self._origins.headers_for(scope), send)
            else:
                await self._threads.respond(request, receive, send)


def _refused(refusal: Refusal) -> Reply:
    headers = {"Content-Type": "application/json", "Connection": "close"}
    headers |= {"Retry-After": str(refusal.retry_after)} if refusal.retry_after else {}
    return Reply(
        refusal.status, headers, json.dumps(error_body(refusal.code, str(refusal))).encode()
    )


async def _send(reply: Reply, cors: dict[str, str], send: Send) -> None:
    headers = reply.headers | {"X-Content-Type-Options": "nosniff"} | cors
    headers |= {"Content-Length": str(len(reply.body))} if reply.body else {}
    encoded = [(name.encode(), value.encode()) for name, value in headers.items()]
    await send({"type": "http.response.start", "status": reply.status, "headers": encoded})
    await send({"type": "http.response.body", "body": reply.body})


class Origins:
    """The witnesses' are read at most once a second, and only for a request with an Origin."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._witnesses, self._read_at = frozenset[str](), -math.inf

    async def headers_for(self, scope: Message) -> dict[str, str]:
        named = (value for name, value in scope["headers"] if name == b"origin")
        origin, allowed = b",".join(named).decode("latin-1"), settings.APP_ORIGINS
        if is_undecided(allowed, scope["path"], origin):
            if self._is_stale():
                await asyncio.wrap_future(self._thread.submit(self._read))
            allowed = self._witnesses.union(allowed)
        return headers_for(allowed, scope["method"], scope["path"], origin)

    def _is_stale(self) -> bool:
        return time.monotonic() - self._read_at > _FRESH_SECONDS

    def _read(self) -> None:
        if self._is_stale():  # or a request ahead of this one has read them
            with suppress(DatabaseFailure):
                self._witnesses = Witness.origins()
            self._read_at = time.monotonic()
            connection.close()
