import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from protocol.client import Device, DeviceError
from tests.client.fake import built


def downloads(server):
    return [r.headers.get("Range") for r in server.requests if "/filters/" in r.url.path]


def on_download(server, answer):
    server.intercept = lambda request: answer(request) if "/filters/" in request.url.path else None


def rest(server, request, shift=0):
    if "Range" not in request.headers:
        return None
    assert request.headers["If-Range"] == f'"{server.description["sha256"]}"'
    start, size = int(request.headers["Range"][6:-1]) + shift, len(server.data)
    headers = {"Content-Range": f"bytes {start}-{size - 1}/{size}"}
    return httpx.Response(206, content=server.data[start:], headers=headers)


def refreshed(server, folder):
    """The filter files after a new run has refreshed."""
    with Device(folder, transport=server.transport) as device:
        device.refresh()
    return [path.read_bytes() for path in folder.glob("*.sbfw")]


@pytest.fixture
def interrupted(server, device):
    """The connection broke after 1,000 bytes of filter 2."""

    def pieces():
        yield server.data[:1000]
        raise httpx.ReadError("Connection reset")

    server.publish(built(2))
    on_download(server, lambda _: httpx.Response(200, content=pieces()))
    with pytest.raises(DeviceError, match="Connection reset"):
        device.refresh()
    server.requests.clear()
    on_download(server, lambda request: rest(server, request))


def test_a_later_run_asks_only_for_the_rest(server, folder, interrupted):
    assert refreshed(server, folder) == [server.data]
    assert downloads(server) == ["bytes=1000-"]


def test_a_server_that_ignores_range_is_read_from_the_start(server, folder, interrupted):
    on_download(server, lambda _: None)
    assert refreshed(server, folder) == [server.data]
    assert downloads(server) == ["bytes=1000-"]


def test_a_changed_filter_starts_afresh(server, folder, interrupted):
    server.publish(built(3))
    assert refreshed(server, folder) == [server.data]
    assert downloads(server) == [None]


@pytest.mark.parametrize("fault", ["kept bytes", "another range", "416"])
def test_a_resumption_that_goes_wrong_starts_afresh(server, folder, interrupted, fault):
    if fault == "kept bytes":
        next(folder.glob("partial-*")).write_bytes(bytes(1000))
    elif fault == "another range":
        on_download(server, lambda request: rest(server, request, shift=1))
    else:
        on_download(server, lambda request: rest(server, request) and httpx.Response(416))
    assert refreshed(server, folder) == [server.data]
    assert downloads(server) == ["bytes=1000-", None]


def test_two_runs_at_once_download_once(server, folder, interrupted):
    both_asked = threading.Barrier(2, timeout=30)

    def answer(request):
        if "/filters/" in request.url.path:
            return rest(server, request)
        both_asked.wait()
        return server.describe(request)

    server.intercept = answer
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(refreshed, [server] * 2, [folder] * 2)) == [[server.data]] * 2
    assert downloads(server) == ["bytes=1000-"]
