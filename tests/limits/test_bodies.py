import errno
import io
import json

import pytest
from django.db import OperationalError, connection
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from areas.accounts.models import User
from areas.presence import intake
from tests.api.conftest import api  # noqa: F401
from tests.world import CURRENT, REPORTS, ZOO, problem, report

JSON, FORM = "application/json", "application/x-www-form-urlencoded"
TOO_LARGE, UNAVAILABLE = (413, "too_large"), (503, "unavailable")


def sized(client, url, kind, stream):
    return client.generic("POST", url, stream.read(), kind)


def chunked(client, url, kind, stream):
    """As gunicorn hands it over: decoded, and with no length."""
    server = {"wsgi.input": stream, "wsgi.input_terminated": True}
    return client.generic(
        "POST", url, b"", kind, CONTENT_TYPE=kind, HTTP_TRANSFER_ENCODING="chunked", **server
    )


@pytest.mark.parametrize("send", [sized, chunked])
def test_json_of_4_mb_is_read_and_a_byte_more_is_not(built, van, send):
    body = json.dumps(report(built, ZOO)).encode().rjust(4 * 2**20)
    assert send(van, REPORTS, JSON, io.BytesIO(body)).status_code == 202
    assert problem(send(van, REPORTS, JSON, io.BytesIO(body + b" "))) == TOO_LARGE


@pytest.mark.parametrize("send", [sized, chunked])
def test_a_form_past_its_limit_gets_413(area_set, api, send):  # noqa: F811
    text = "x" * 3 * 2**20
    parts = encode_multipart(BOUNDARY, {"name": text})
    for client, url, kind, body in [
        (Client(), "/login", FORM, f"name={text}".encode()),
        (Client(), "/", MULTIPART_CONTENT, parts),
        (api, f"/api/v1/sets/{area_set.pk}/imports", MULTIPART_CONTENT, parts),
    ]:
        assert problem(send(client, url, kind, io.BytesIO(body))) == TOO_LARGE


@pytest.mark.parametrize(("kind", "most"), [(JSON, 4 * 2**20), (MULTIPART_CONTENT, 50_100_000)])
def test_an_endless_body_is_read_only_to_its_limit(van, kind, most):
    class Endless(io.RawIOBase):
        given = 0

        def read(self, size):
            self.given += size
            return bytes(size)

    assert problem(chunked(van, REPORTS, kind, stream := Endless())) == TOO_LARGE
    assert stream.given == most + 1


def test_a_database_that_is_away_gives_503(van, client):
    def away(*_):
        raise OperationalError("connection refused")

    client.force_login(User.objects.create(username="ann"))
    with connection.execute_wrapper(away):
        responses = [van.get(CURRENT), client.get("/api/v1/sets"), client.post("/api/v1/sets")]
    assert [(problem(r), r["Retry-After"]) for r in responses] == [(UNAVAILABLE, "5")] * 3


def test_a_full_disk_gives_503_and_a_bug_does_not(van, monkeypatch):
    def fail(*_):
        raise OSError(numbers.pop(0), "no")

    numbers = [errno.ENOSPC, errno.EBADF]
    monkeypatch.setattr(intake, "accept", fail)
    assert problem(van.send({})) == UNAVAILABLE
    with pytest.raises(OSError, match="no"):
        van.send({})
