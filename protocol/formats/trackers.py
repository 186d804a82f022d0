"""What tracker apps send, and the answer that each waits for.

Each format follows its app's own account of it:

- OwnTracks: docs/tech/json.md, docs/tech/http.md and docs/features/encrypt.md in owntracks/booklet.
- Traccar Client: traccar.org/osmand, and OsmAndProtocolDecoder.java in traccar/traccar.
- OsmAnd: LiveMonitoringHelper.java in osmandapp/OsmAnd.
- Overland: README.md in aaronpk/Overland-iOS.
- GPSLogger: CustomUrlManager.java in mendhak/gpslogger.

An app sends a message again until it gets its answer, and holds back the later ones. So a message
that is sound but holds no fix is acknowledged like any other.
"""

import base64
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from protocol.errors import ProtocolError
from protocol.formats.fixes import SourceFix, parse_json, source_fix

_OWNTRACKS_ANSWER = b"[]"
_OVERLAND_ANSWER = b'{"result":"ok"}'


class Message(NamedTuple):
    fixes: list[SourceFix]
    answer: bytes = b""
    """JSON, or nothing: Traccar Client may take a body for a command."""
    problem: str | None = None
    """Why some of it could not be used."""


def parse_request(query: bytes, body: bytes, key: bytes | None = None) -> Message:
    """Goes by the content, since some apps let their user choose the method and the headers."""
    if not body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith((b"{", b"[")):
        fields = dict(parse_qsl((query + b"&" + body).decode(errors="replace")))
        return _flat(fields) if fields else Message([], _OWNTRACKS_ANSWER)
    content = parse_json(body)
    if isinstance(content, list):
        return _batch(content, lambda item: _owntracks(item, key), _OWNTRACKS_ANSWER)
    if "_type" in content:
        return _owntracks(content, key)
    if "locations" in content:
        # While a backlog is sent, oldest first, "current" holds the newest point.
        points = [*_listed(content["locations"]), content.get("current")]
        return _batch(points, _overland, _OVERLAND_ANSWER)
    if isinstance(content.get("location"), dict | list):
        return _batch(_listed(content["location"]), _traccar, b"")
    return _flat(dict(parse_qsl(query.decode(errors="replace"))) | content)


def parse_owntracks(payload: bytes, key: bytes | None = None) -> Message:
    """An empty payload only clears the broker's retained message."""
    return _owntracks(parse_json(payload) if payload else None, key)


def _owntracks(content: Any, key: bytes | None) -> Message:
    fields = _object(content)
    if fields.get("_type") == "encrypted":
        try:
            fields = _object(parse_json(_opened(fields.get("data"), key)))
        except ProtocolError as error:
            return Message([], _OWNTRACKS_ANSWER, str(error))
    if fields.get("_type") != "location":
        return Message([], _OWNTRACKS_ANSWER)
    # A still phone repeats its last fix in a new message, which vouches for that fix anew.
    time = _first(fields, "created_at", "tst")
    found = source_fix(fields.get("lat"), fields.get("lon"), fields.get("acc"), time)
    return _single(found)._replace(answer=_OWNTRACKS_ANSWER)


def _opened(data: object, key: bytes | None) -> bytes:
    if key is None:
        raise ProtocolError("OwnTracks encrypts its messages; put its key in SBF_OWNTRACKS_KEY.")
    try:
        box = SecretBox(key[: SecretBox.KEY_SIZE].ljust(SecretBox.KEY_SIZE, b"\0"))
        return box.decrypt(base64.b64decode(str(data)))
    except (CryptoError, ValueError):
        raise ProtocolError("SBF_OWNTRACKS_KEY does not open OwnTracks' messages.") from None


def _overland(point: Any) -> Message:
    geometry, about = (_object(_object(point).get(part)) for part in ("geometry", "properties"))
    # Trips and the app's own events come as points too, and a visit comes after it is over.
    if geometry.get("type", "Point") != "Point" or about.get("action") or about.get("type"):
        return Message([])
    if len(place := _listed(geometry.get("coordinates"))) < 2:
        return Message([])
    accuracy, time = about.get("horizontal_accuracy"), about.get("timestamp")
    return _single(source_fix(place[1], place[0], accuracy, time))


def _traccar(location: Any) -> Message:
    if not (coords := _object(_object(location).get("coords"))):
        return Message([])
    lat, lon, accuracy = (coords.get(name) for name in ("latitude", "longitude", "accuracy"))
    return _single(source_fix(lat, lon, accuracy, location.get("timestamp")))


def _flat(given: Mapping[str, Any]) -> Message:
    fields = {name.lower(): value for name, value in given.items()}
    lat, lon = _first(fields, "lat", "latitude"), _first(fields, "lon", "longitude", "lng")
    if lat is None and "," in str(fields.get("location")):
        lat, _, lon = str(fields["location"]).partition(",")
    if lat is None and lon is None:
        return Message([], problem="A message held no position, and was ignored.")
    if str(fields.get("valid")).lower() in ("false", "0"):
        return Message([])
    # What OsmAnd calls hdop is Android's accuracy, in metres.
    accuracy = _first(fields, "accuracy", "acc", "hdop")
    return _single(source_fix(lat, lon, accuracy, _first(fields, "timestamp", "time")))


def _batch(items: list[Any], parse: Callable[[Any], Message], answer: bytes) -> Message:
    """One bad point must not cost the others."""
    fixes, problem = [], None
    for item in items:
        try:
            message = parse(item)
        except ProtocolError as error:
            message = Message([], problem=f"A point was left out. {error}")
        fixes += message.fixes
        problem = problem or message.problem
    return Message(fixes, answer, problem)


def _single(found: SourceFix | None) -> Message:
    return Message([found] if found else [])


def _first(fields: Mapping[str, Any], *names: str) -> Any:
    return next((fields[name] for name in names if fields.get(name) not in (None, "")), None)


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
