import base64
import logging
import os
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import Mock

import httpx
from django.test import Client
from gunicorn.http.errors import InvalidHeader
from gunicorn.workers.base import Worker

from areas.accounts.keys import add_key
from areas.devices import enrolment, relaying
from areas.footfall.models import Sensor
from areas.presence.decryption import read_pending
from protocol.client import Device
from tests.footfall.test_server import sensor_in
from tests.world import ZOO, outcomes

BEHIND_TLS = """
import django
django.setup()
from django.core.management import call_command
from django.test import Client
call_command("check", "--deploy", "--fail-level", "WARNING")
get = Client(headers={"Host": "127.0.0.1"}).get
print(get("/")["Location"], get("/", headers={"X-Forwarded-Proto": "https"}).status_code)
print(get("/healthz").status_code, get("/api/v1/device/filter").status_code)
"""


def test_behind_tls_the_check_is_clean_and_only_pages_are_redirected(tmp_path):
    environment = {
        "PATH": os.environ["PATH"],
        "DJANGO_SETTINGS_MODULE": "sbfweb.settings",
        "SBFWEB_DATA_DIR": str(tmp_path),
        "SBFWEB_PUBLIC_URL": "https://geo.example.org",
    }
    printed = subprocess.check_output(
        [sys.executable, "-c", BEHIND_TLS], env=environment, text=True
    )
    assert printed.splitlines() == [
        "System check identified no issues (2 silenced).",
        "https://geo.example.org/ 302",
        "503 401",  # the health check is answered: this folder has no tables yet
    ]


def test_no_secret_reaches_a_url_or_a_log(built, tmp_path, caplog):
    """An access log holds the URL, the referrer and the user agent: all headers but one here."""
    seen, secrets = [], []

    def serve(request):
        headers = dict(request.headers) | {"host": "localhost"}
        url, kind = request.url.raw_path.decode(), headers.get("content-type", "")
        response = Client().generic(request.method, url, request.read(), kind, headers=headers)
        secrets.append(headers.pop("authorization", "").removeprefix("Bearer "))
        seen.append(f"{url} {headers} {response.get('Location')}")
        body = httpx.ByteStream(response.getvalue())
        return httpx.Response(response.status_code, headers=dict(response.headers), stream=body)

    for name in ("", "areas", "axes", "django", "django.request"):
        caplog.set_level(logging.DEBUG, name)
    transport = httpx.MockTransport(serve)
    link = enrolment.add_device(built.area_set, "van")[1]
    with Device.enrol(link, tmp_path / "van", transport=transport) as device:
        device.report(*ZOO)
    read_pending()
    sensor_in("Zoo")
    links = {
        "enrol": link,
        "relay/join": relaying.add_relay("relay", "https://relay.example.org")[1],
        "sensor/enrol": enrolment.new_link(Sensor.objects.get()),
    }
    with httpx.Client(transport=transport, base_url="http://localhost/api/v1") as client:
        tokens = [add_key("robot", can_edit=True)[1]]
        for route, link in [*links.items()] * 2:  # a spent code is refused
            address, code = link.split("#")
            tokens.append(client.post(route, json={"code": code}).json().get("token"))
            seen.append(address)
            secrets.append(code)
        for token in filter(None, tokens):
            for route in ("sets", "relay/state", "device/filter", "sensor/sketches"):
                client.get(route, headers={"Authorization": f"Bearer {token}"})

    assert outcomes() == ["Zoo"]
    assert len(secrets := set(filter(None, secrets))) == 7  # three codes, three tokens, a key
    assert "Unauthorized: /api/v1/sets" in caplog.text
    salt = bytes(built.salt)
    secrets |= {salt.hex(), base64.b64encode(salt).decode(), repr(salt)}
    assert [secret for secret in secrets if secret in caplog.text + " ".join(seen)] == []


def test_gunicorn_does_not_quote_a_malformed_request(caplog):
    worker = SimpleNamespace(log=logging.getLogger("gunicorn.error"))
    error = InvalidHeader("Authorization Bearer sbfd_secret")
    Worker.handle_error(worker, None, Mock(), ("127.0.0.1", 1), error)
    worker.log.warning("Another warning")
    assert caplog.messages == ["Another warning"]
