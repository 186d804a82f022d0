import pytest

from areas.common import throttling
from sbfweb.witness import round_robin
from tests.witness.fake import World


@pytest.fixture
def world(tmp_path, monkeypatch, recurring_seeds):
    throttling.reset()
    monkeypatch.setattr(round_robin, "_FIRST_REST", 0)
    return World(tmp_path / "witness")
