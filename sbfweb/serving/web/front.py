"""The ASGI application."""

import json

from django.core.handlers.wsgi import WSGIHandler

from areas.api.clients.together import Reply
from areas.api.errors import error_body
from areas.common.errors import Refusal
from sbfweb.serving.web import Message, Receive, Send
from sbfweb.serving.web.lanes import Lanes
from sbfweb.serving.web.origins import Origins
from sbfweb.serving.web.requests import received
from sbfweb.serving.web.threads import Threads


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
