"""Messages for the owner of a command that runs for months."""

import click

from protocol.client import clock

_QUIET_SECONDS = 3600
_MOST_REMEMBERED = 100


class Notes:
    """Says each thing on stderr, at most once an hour."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = prefix
        self._said: dict[str, float] = {}
        self._state: str | None = None

    def say(self, message: str) -> None:
        now = clock.uptime()
        if now - self._said.get(message, -_QUIET_SECONDS) < _QUIET_SECONDS:
            return
        if len(self._said) >= _MOST_REMEMBERED:
            self._said.clear()
        self._said[message] = now
        click.echo(self._prefix + message, err=True)

    def state(self, message: str) -> None:
        """Says it whenever it differs from the last state."""
        if message != self._state:
            self._state = message
            click.echo(self._prefix + message, err=True)
