"""The bridge's MQTT side: OwnTracks messages from a broker. No message repeats the broker's URL."""

import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from protocol.client.errors import DeviceError
from protocol.client.live.latest_fix import Latest
from protocol.client.live.owner_messages import Notes
from protocol.errors import ProtocolError
from protocol.extras import needs_extra
from protocol.formats.trackers import parse_owntracks

with needs_extra("mqtt"):
    from paho.mqtt.client import Client, MQTTMessage
    from paho.mqtt.enums import CallbackAPIVersion

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MOST_BYTES = 100_000
_LONGEST_RETRY = 30


class Subscriber:
    """Its sessions are clean, so the broker stores no positions on the bridge's account."""

    def __init__(
        self, url: str, authority: Path | None, by_topic: Mapping[str, Latest], key: bytes | None
    ) -> None:
        self._by_topic, self._key, self._notes = by_topic, key, Notes()
        self._client = client = _client_for(url, authority)
        client.reconnect_delay_set(1, _LONGEST_RETRY)
        client.on_connect, client.on_connect_fail = self._connected, self._unreachable
        client.on_subscribe, client.on_message = self._subscribed, self._received

    def serve(self) -> None:
        self._client.loop_forever(retry_first_connection=True)

    def _connected(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._notes.state(f"The broker refuses the bridge ({reason}); check its password.")
        else:
            client.subscribe([(topic, 1) for topic in self._by_topic])

    def _unreachable(self, *_: Any) -> None:
        self._notes.state(
            "The broker cannot be reached, or its certificate is not trusted (see --mqtt-ca); "
            "the bridge keeps trying."
        )

    def _subscribed(self, _: Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        for latest, reason in zip(self._by_topic.values(), reasons, strict=False):
            if reason.is_failure:
                latest.notes.say("The broker does not let the bridge read this device's topic.")
        self._notes.state("Connected to the broker.")

    def _received(self, _: Client, __: Any, received: MQTTMessage) -> None:
        latest = self._by_topic.get(received.topic)
        if latest is None or len(received.payload) > _MOST_BYTES:
            return
        try:
            message = parse_owntracks(bytes(received.payload), self._key)
        except ProtocolError as error:
            latest.notes.say(f"A message was ignored. {error}")
            return
        latest.offer(message.fixes, is_stored=received.retain)
        if message.problem:
            latest.notes.say(message.problem)


def _client_for(url: str, authority: Path | None) -> Client:
    client = Client(CallbackAPIVersion.VERSION2)
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode()
        if parts.path.strip("/") or parts.query or parts.fragment:
            raise ValueError
        client.connect_async(host, parts.port or _PORTS[parts.scheme])
        is_secure = _PORTS[parts.scheme] == _PORTS["mqtts"]
    except (ValueError, KeyError):
        raise DeviceError(
            "Write the broker as mqtt://HOST or mqtts://USER:PASSWORD@HOST:PORT, "
            "with any / ? or # in the password percent-encoded."
        ) from None
    if parts.username:
        client.username_pw_set(unquote(parts.username), parts.password and unquote(parts.password))
    if authority and not is_secure:
        raise DeviceError("--mqtt-ca needs a broker whose URL starts with mqtts://.")
    if is_secure:
        try:
            client.tls_set_context(ssl.create_default_context(cafile=authority))
        except OSError:
            raise DeviceError(f"{authority} cannot be read as a PEM certificate.") from None
    return client
