import pytest

from tests.cheating.lists import proposal
from tests.cheating.provider import Provider
from tests.e2e.witness import Witness


@pytest.fixture(scope="package")
def provider():
    with Provider() as started:
        yield started
        started.shutdown()


@pytest.fixture(scope="package")
def witness(provider, tmp_path_factory):
    """An honest one, in processes of its own."""
    honest = Witness(tmp_path_factory.mktemp("cheating") / "witness")
    provider.witness_url = honest.url
    with honest.start("--join", provider.link, "--name", "The works council"):
        yield honest


@pytest.fixture(scope="package")
def approve(provider, witness):
    """Proposes a list, has a person approve it, and returns the proposal's digest."""

    def approved(set_id, tiles, **request):
        digest = provider.propose(set_id, proposal(tiles.data, **request))
        assert witness.approve(set_id) == digest
        return digest

    return approved
