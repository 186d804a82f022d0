"""The web server's front, which lets no slow peer hold a thread.

An event loop does all the waiting for the network. It receives a request whole, and only then
hands it on: a device's ordinary requests to `request_batches`, and all others to Django in
`threads`.
"""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

Message = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
