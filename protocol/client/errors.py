"""What can go wrong on a device. No message holds a position, a token or a salt."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from protocol.errors import ProtocolError


class DeviceError(Exception):
    """The message is a plain sentence, fit to show."""


class TokenRefused(DeviceError):
    """The server does not know this device. Trying again will not help."""


class Barred(DeviceError):
    """The witness's statement allows no report now, as when it has expired."""


class Unavailable(DeviceError):
    """The server cannot be used just now."""


class Paused(Unavailable):
    """A host asks for patience: another try is worth making after `seconds`."""

    def __init__(self, message: str, seconds: float = 0) -> None:
        super().__init__(message)
        self.seconds = seconds


class NoFilterYet(Paused):
    """The area set's first filter is not ready."""


@contextmanager
def as_device_error(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ProtocolError as error:
        raise DeviceError(f"{prefix}{error}") from None


def printable(text: object) -> str:
    """A server's words, without the characters that could steer a terminal or forge a log line.

    Padding goes too, since it could wrap the rest onto what looks like a line of its own.
    """
    visible = "".join(char if char.isprintable() else " " for char in str(text)[:300])
    return re.sub(" {2,}", " ", visible)
