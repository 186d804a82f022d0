import base64
import json

import pytest
from nacl.secret import SecretBox

from protocol.errors import ProtocolError
from protocol.formats.trackers import parse_owntracks, parse_request
from tests.client.conftest import NOON

SECONDS = 1_777_896_000
FIX = (50.85, -4.35, 12, NOON)
OWNTRACKS = {"_type": "location", "lat": 50.85, "lon": -4.35, "acc": 12, "tst": SECONDS}
COORDS = {"latitude": 50.85, "longitude": -4.35, "accuracy": 12}
TRACCAR = {"timestamp": "2026-05-04T12:00:00.000Z", "coords": COORDS}
AT = "lat=50.85&lon=-4.35"


def point(lon=-4.35, **more):
    about = {"timestamp": "2026-05-04T05:00:00-0700", "horizontal_accuracy": 12} | more
    return {"geometry": {"type": "Point", "coordinates": [lon, 50.85]}, "properties": about}


def parsed(query="", body="", key=None):
    text = body if isinstance(body, str) else json.dumps(body)
    return parse_request(query.encode(), text.encode(), key)


@pytest.mark.parametrize(
    ("query", "body", "answer"),
    [
        ("u=anna&d=phone", OWNTRACKS, b"[]"),
        ("", OWNTRACKS | {"tst": SECONDS - 9000, "created_at": SECONDS}, b"[]"),
        ("", [OWNTRACKS, {"_type": "lwt"}], b"[]"),
        (f"id=1&{AT}&timestamp={SECONDS}&accuracy=12.0&hdop=1", "", b""),
        ("", f"id=1&{AT}&timestamp=2026-05-04+12%3A00%3A00&accuracy=12", b""),
        ("", {"location": TRACCAR, "device_id": "1"}, b""),
        ("", {"location": [TRACCAR]}, b""),
        (f"location=50.85,-4.35&timestamp={SECONDS}&accuracy=12", "", b""),
        (f"{AT}&timestamp={SECONDS}000&hdop=12.0", "", b""),
        ("lat=50.85&longitude=-4.35&time=2026-05-04T14:00:00.000+02:00&acc=12&hdop=", "", b""),
        ("", {"locations": [point(), point("x"), point(type="trip")]}, b'{"result":"ok"}'),
        ("", {"locations": [], "current": point()}, b'{"result":"ok"}'),
    ],
)
def test_each_format_gives_the_same_fix_and_its_own_answer(query, body, answer):
    assert parsed(query, body)[:2] == ([FIX], answer)


@pytest.mark.parametrize(
    ("query", "body"),
    [
        *(("", OWNTRACKS | {"_type": kind}) for kind in ("lwt", "waypoint", "transition")),
        ("", ""),
        ("lat=0.0&lon=0.0", ""),
        (f"{AT}&valid=false", ""),
        ("", "id=1&notificationToken=abc"),
        ("", {"locations": [point(horizontal_accuracy=-1), point(action="visit"), None, 3]}),
    ],
)
def test_a_message_without_a_fix_is_acknowledged(query, body):
    assert parsed(query, body).fixes == []


@pytest.mark.parametrize(
    "body",
    [
        "lat=139.1&lon=1",
        "lat=139.1",
        "lat=nan&lon=139.1",
        f"{AT}&time=139.1x",
        "{139.1",
        "[" * 9999,
    ],
    ids=range(6),
)
def test_bad_input_is_refused_without_being_repeated(body):
    with pytest.raises(ProtocolError) as raised:
        parsed(body=body)
    assert "139" not in str(raised.value)


def test_an_encrypted_message_opens_only_with_its_key():
    sealed = SecretBox(b"s3cret" + bytes(26)).encrypt(json.dumps(OWNTRACKS).encode())
    payload = json.dumps({"_type": "encrypted", "data": base64.b64encode(sealed).decode()}).encode()
    assert parse_owntracks(payload, b"s3cret").fixes == [FIX]
    for key in (None, b"other"):
        message = parse_owntracks(payload, key)
        assert message[:2] == ([], b"[]") and "SBF_OWNTRACKS_KEY" in message.problem
