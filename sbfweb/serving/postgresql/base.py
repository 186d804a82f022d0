"""Django's backend for PostgreSQL, which gives up on a server that hangs.

A frozen server enforces no timeout, and its kernel still answers TCP. A deadline on statements
would end long exports and migrations too. So when an answer is late, a second connection is
tried: a server that responds to that is only busy, and the statement goes on waiting.
"""

import threading
from collections.abc import Generator
from time import monotonic
from typing import Any

import psycopg
from django.db.backends.postgresql import base

from areas.common.circuit_breaker import Breaker

_LATE = 3
"""Seconds of waiting after which the server is asked for a sign of life."""
_SILENT = "PostgreSQL has stopped answering"
_Steps = Generator[Any, Any, Any]


class _Server:
    """What this process knows of the server."""

    def __init__(self) -> None:
        # Longer than _LATE, so that a request which just failed does not make the next trial.
        self.breaker = Breaker(rest=_LATE + 2)
        self._asking, self._answered_at = threading.Lock(), float("-inf")

    def is_alive(self, parameters: dict[str, Any]) -> bool:
        with self._asking:  # one asks for all
            if monotonic() < self._answered_at + _LATE:
                return True
            if not self.breaker.admits():
                return False
            self.breaker.note(answered := _answers(parameters))
            if answered:
                self._answered_at = monotonic()
            return answered


def _answers(parameters: dict[str, Any]) -> bool:
    try:
        psycopg.connect(**parameters).close()
    except psycopg.OperationalError as error:
        # "Too many connections" is an answer too.
        return not isinstance(error, psycopg.errors.ConnectionTimeout)
    return True


_server = _Server()


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        if not _server.breaker.admits():
            raise psycopg.OperationalError(_SILENT)
        try:
            connection = super().get_new_connection(conn_params)
        except psycopg.OperationalError as error:
            _server.breaker.note(not isinstance(error, psycopg.errors.ConnectionTimeout))
            raise
        _server.breaker.note(answered=True)
        connection.__class__, connection.parameters = _Watched, conn_params
        return connection


class _Watched(psycopg.Connection[Any]):
    parameters: dict[str, Any]

    def wait(self, gen: _Steps, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watching(gen), *arguments, **options)

    def _watching(self, steps: _Steps) -> _Steps:
        """psycopg resumes this several times a second, with nothing `ready` if nothing came."""
        heard_at, ready = monotonic(), None
        try:
            while True:
                if ready := (yield steps.send(ready)):
                    heard_at = monotonic()
                elif monotonic() > heard_at + _LATE:
                    self._check_server()
                    heard_at = monotonic()
        except StopIteration as end:
            return end.value

    def _check_server(self) -> None:
        if not _server.is_alive(self.parameters):
            self.pgconn.finish()
            raise psycopg.OperationalError(_SILENT)
