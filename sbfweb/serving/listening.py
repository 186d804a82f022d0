"""Opening a server's port. The relay uses this too, so it reads no settings."""

import os
import socket

from areas.common.errors import Refusal


def listen(host: str, port: int, options: str = "--port or --host") -> socket.socket:
    if not 0 <= port <= 65_535:
        raise Refusal(f"There is no port {port}; choose one up to 65535.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "No such host"
        raise Refusal(
            f"Cannot listen on {host} port {port}: {reason.lower()}; choose another with {options}."
        ) from None


def local_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
