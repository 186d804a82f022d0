"""The bridge's HTTP side. Requests hold positions and the secret, so none is ever logged.

One event loop serves every connection, each for one request and a limited time, so a client that
stalls holds up nobody. A body is read only after the secret has been shown.
"""

import asyncio
import hmac
import socket
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus

import h11

from protocol.client.errors import DeviceError
from protocol.client.live.latest_fix import Latest
from protocol.errors import ProtocolError
from protocol.formats.trackers import parse_request

_MOST_BYTES = 2_000_000
"""Overland's largest batch takes about 600 kB."""
_HEAD_SECONDS, _BODY_SECONDS, _PARTING_SECONDS = 10, 60, 2
_MOST_CONNECTIONS = 100
_CHUNK = 65_536


class _Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


def bound(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise DeviceError(
            f"The bridge cannot listen there: {error.strerror}. Choose another --host or --port."
        ) from None


class Listener:
    def __init__(self, by_secret: Mapping[str, Latest], key: bytes | None) -> None:
        self._by_secret, self._key = by_secret, key
        self._open: dict[asyncio.StreamWriter, bool] = {}
        """Oldest first, each with whether it has shown a secret."""

    def serve(self, listening: socket.socket) -> None:
        async def serve() -> None:
            await (await asyncio.start_server(self._connected, sock=listening)).serve_forever()

        asyncio.run(serve())

    async def _connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._open) >= _MOST_CONNECTIONS:
            # The oldest stranger makes room. Turning the newcomer away would let idlers win.
            oldest = min(self._open, key=self._open.__getitem__)
            del self._open[oldest]
            oldest.transport.abort()
        self._open[writer] = False
        try:
            with suppress(OSError):  # which includes running out of time
                writer.write(await self._response(reader, writer))
                writer.write_eof()
                # Closing on unread bytes would reset the connection, and lose the answer.
                async with asyncio.timeout(_PARTING_SECONDS):
                    while await reader.read(_CHUNK):
                        pass
        finally:
            self._open.pop(writer, None)
            writer.close()

    async def _response(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
        try:
            return _written(200, "application/json", await self._answer(reader, writer))
        except h11.RemoteProtocolError:
            return _written(400, "text/plain", b"This is not an HTTP request.\n")
        except _Refusal as refusal:
            return _written(refusal.status, "text/plain", f"{refusal.message}\n".encode())

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
        http = h11.Connection(h11.SERVER)
        async with asyncio.timeout(_HEAD_SECONDS):
            request = await _event(http, reader)
        if not isinstance(request, h11.Request):
            raise ConnectionError
        path, _, query = request.target.partition(b"?")
        latest = self._addressed(path)
        if writer in self._open:
            self._open[writer] = True
        try:
            _check_size(int(dict(request.headers).get(b"content-length", 0)))
            if http.they_are_waiting_for_100_continue:
                writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            message = parse_request(query, await _body(http, reader), self._key)
        except ProtocolError as error:
            latest.notes.say(f"A message was refused. {error}")
            raise _Refusal(400, str(error)) from None
        latest.offer(message.fixes)
        if message.problem:
            latest.notes.say(message.problem)
        return message.answer

    def _addressed(self, path: bytes) -> Latest:
        # The last part only, as a proxy may put the bridge under a path of its own.
        given = path.rstrip(b"/").rpartition(b"/")[2]
        for secret, latest in self._by_secret.items():
            if hmac.compare_digest(given, secret.encode()):
                return latest
        raise _Refusal(404, "Use the whole address that the bridge printed.")


async def _event(http: h11.Connection, reader: asyncio.StreamReader) -> object:
    while (event := http.next_event()) is h11.NEED_DATA:
        http.receive_data(await reader.read(_CHUNK))
    return event


async def _body(http: h11.Connection, reader: asyncio.StreamReader) -> bytes:
    body = bytearray()
    async with asyncio.timeout(_BODY_SECONDS):
        while isinstance(event := await _event(http, reader), h11.Data):
            body += event.data
            _check_size(len(body))
    return bytes(body)


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise _Refusal(413, f"A message may take {_MOST_BYTES:,} bytes; send smaller batches.")


def _written(status: int, kind: str, body: bytes) -> bytes:
    head = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nContent-Length: {len(body)}\r\n"
    head += f"Content-Type: {kind}\r\n" if body else ""
    return f"{head}Cache-Control: no-store\r\nConnection: close\r\n\r\n".encode() + body
