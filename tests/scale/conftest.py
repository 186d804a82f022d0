"""Chooses the tests of `make test-scale`, and keeps this folder's out of `make test`."""

from pathlib import Path

import pytest

from benchmarks.backends import throwaway
from tests.settings import SCALED_OUT

_DATABASE_FIXTURES = {"db", "transactional_db", "live_server"}


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if not _wanted(item)])
    items[:] = filter(_wanted, items)


def _wanted(item):
    if item.path.is_relative_to(Path(__file__).parent):
        return SCALED_OUT
    uses_database = _DATABASE_FIXTURES & {*item.fixturenames}
    return not SCALED_OUT or bool(uses_database or item.get_closest_marker("django_db"))


@pytest.fixture
def servers():
    """A PostgreSQL and a Redis that no other test uses."""
    with throwaway() as addresses:
        yield addresses
