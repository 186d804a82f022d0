"""Giving up on an answer that only trickles.

httpx starts its timeout afresh with every byte, so a byte now and then would hold a device for
ever. Here only `_PROGRESS` bytes start it afresh. A large filter may still take as long as it
needs on a slow line.
"""

from time import monotonic
from typing import Any

_PROGRESS = 4096
_OPENED = ("connect_tcp.complete", "start_tls.complete")


def watch(event: str, details: dict[str, Any]) -> None:
    """For httpx's `trace` extension, which shows each new connection."""
    if event.endswith(_OPENED):
        stream = details["return_value"]
        paced = _Paced(stream)
        stream.read, stream.write = paced.read, paced.write


class _Paced:
    def __init__(self, stream: Any) -> None:
        self._read, self._write = stream.read, stream.write
        self._waited, self._received = 0.0, 0

    def write(self, buffer: bytes, timeout: float | None = None) -> None:
        self._waited, self._received = 0.0, 0
        self._write(buffer, timeout)

    def read(self, max_bytes: int, timeout: float | None = None) -> bytes:
        began = monotonic()
        data: bytes = self._read(max_bytes, timeout and max(timeout - self._waited, 0.001))
        self._waited += monotonic() - began
        self._received += len(data)
        if self._received >= _PROGRESS:
            self._waited, self._received = 0.0, 0
        return data
