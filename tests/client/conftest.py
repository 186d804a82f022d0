import pytest

from protocol.client import Device
from tests.client.fake import LINK, FakeServer


@pytest.fixture
def server():
    return FakeServer()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "a device #1"


@pytest.fixture
def device(server, folder):
    with Device.enrol(LINK, folder, transport=server.transport) as device:
        device.refresh()
        server.requests.clear()
        yield device
