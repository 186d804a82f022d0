"""One short connection to a broker, at an address that the guard has checked.

One deadline covers all of it, however slowly the broker answers. Each set has one client id, and
a broker drops the older of two connections that share one. So a worker that froze and lost its
lease cannot publish after the one that took over.
"""

import socket
import ssl
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
from django.conf import settings
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from areas.common.errors import Refusal
from areas.credentials.sealing import unseal
from areas.mqtt.messages import Message
from areas.mqtt.models import Broker
from areas.webhooks import guard

MAX_SECONDS = 8.0
_HUNG_UP = "The broker hung up. Check the port, and whether it needs TLS."


def checked_addresses(host: str, seconds: float) -> list[guard.Address]:
    """As the guard's, but a refusal spells out the setting: a home's broker always meets it."""
    url = httpx.URL(scheme="http", host=host)
    try:
        return guard.checked_addresses(url, seconds)
    except Refusal as refusal:
        if refusal.code != "private_target":
            raise
    found = guard._resolve(url.raw_host.decode(), seconds)
    allowed = ",".join(dict.fromkeys([*settings.WEBHOOK_ALLOW_PRIVATE, *found]))
    raise Refusal(
        f"{host} is a private address, which this server may reach only once it is listed. "
        f"Restart sbfweb with SBFWEB_WEBHOOK_ALLOW_PRIVATE={allowed} in its environment.",
        "private_target",
    )


def tls_context(ca_certificate: str) -> ssl.SSLContext:
    if not ca_certificate:
        return httpx.create_ssl_context()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(cadata=ca_certificate)
    return context


@contextmanager
def connected(broker: Broker) -> Iterator["Connection"]:
    """Whatever goes wrong on the network is raised as a Refusal, in plain words."""
    password = unseal(broker.sealed_password) if broker.sealed_password else None
    deadline = time.monotonic() + MAX_SECONDS
    try:
        with _open(broker, deadline) as stream:
            connection = Connection(broker, stream, deadline)
            connection.log_in(password)
            yield connection
            connection.disconnect()
    except OSError as error:
        raise Refusal(_explained(error)) from None


class _Client(Client):
    """paho would look the name up again, and obey proxy variables."""

    stream: socket.socket

    def _create_socket(self) -> socket.socket:
        return self.stream


class Connection:
    def __init__(self, broker: Broker, stream: socket.socket, deadline: float) -> None:
        self._broker, self._deadline = broker, deadline
        self._marker_topic = f"{broker.base_topic}/marker"
        self._markers: list[bytes] = []
        self._verdict: ReasonCode | None = None
        self._client = _Client(
            CallbackAPIVersion.VERSION2, f"sbfweb{broker.key}", reconnect_on_failure=False
        )
        self._client.stream = stream

    def log_in(self, password: str | None) -> None:
        def on_connect(_client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
            self._verdict = code

        def on_message(_client: Client, _data: Any, message: MQTTMessage) -> None:
            self._markers.append(bytes(message.payload[:100]))

        self._client.on_connect, self._client.on_message = on_connect, on_message
        if self._broker.username:
            self._client.username_pw_set(self._broker.username, password)
        self._client.connect(self._broker.host, self._broker.port)
        self._wait(lambda: self._verdict is not None)
        self._client.subscribe(self._marker_topic)

    def swap_marker(self, new: str) -> str:
        """Leaves a retained marker, and returns the one that the broker had.

        A broker may acknowledge what its access rules drop, so this waits to hear the new one.
        """
        self.send([Message(self._marker_topic, new)])
        try:
            self._wait(lambda: new.encode() in self._markers)
        except TimeoutError:
            raise self._denied("took a message but did not pass it on") from None
        return self._markers[0].decode(errors="replace")

    def clear_marker(self) -> None:
        self.send([Message(self._marker_topic, "")])

    def send(self, messages: Iterable[Message], retain: bool = True) -> None:
        """Returns once the broker has acknowledged them all."""
        sent = [self._client.publish(topic, payload, 1, retain) for topic, payload in messages]
        for receipt in sent:
            if receipt.rc:
                raise self._denied("hung up")
            self._wait(receipt.is_published)

    def disconnect(self) -> None:
        self._client.disconnect()

    def _wait(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            try:
                failed = bool(self._client.loop(min(_left(self._deadline), 1)))
            except (ValueError, LookupError, struct.error):  # paho's, for what is not MQTT
                failed = True
            if self._verdict is not None and self._verdict.is_failure:
                raise Refusal(
                    f"The broker refused the login ({self._verdict}). "
                    "Check the user name and the password."
                )
            if failed:
                raise Refusal(_HUNG_UP) if self._verdict is None else self._denied("hung up")

    def _denied(self, how: str) -> Refusal:
        return Refusal(
            f"After the login, the broker {how}. If it has access rules, let this user read and "
            f"write {self._broker.topic_prefix}/#, and write {self._broker.discovery_prefix}/#."
        )


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


def _open(broker: Broker, deadline: float) -> socket.socket:
    stream = _first_to_connect(checked_addresses(broker.host, _left(deadline)), broker, deadline)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not broker.tls:
        return stream
    with stream:  # wrapping takes the connection over, so this closes it only on failure
        stream.settimeout(_left(deadline))
        return tls_context(broker.ca_certificate).wrap_socket(stream, server_hostname=broker.host)


def _first_to_connect(
    addresses: list[guard.Address], broker: Broker, deadline: float
) -> socket.socket:
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((str(address), broker.port), _left(deadline) / 3)
    return socket.create_connection((str(addresses[-1]), broker.port), _left(deadline))


def _explained(error: OSError) -> str:
    match error:
        case TimeoutError():
            return f"The broker did not answer within {MAX_SECONDS:g} seconds."
        case socket.gaierror():
            return "The broker's name was not found. Check it, or give its IP address."
        case ssl.SSLCertVerificationError():
            return (
                f"The broker's certificate was refused ({error.verify_message}). It must name "
                "this host. If you made it yourself, add its authority's certificate."
            )
        case ssl.SSLError() | ConnectionResetError():
            return _HUNG_UP
    reason = error.strerror or type(error).__name__
    return f"The connection failed ({reason}). Check the host and port, and that the broker runs."
