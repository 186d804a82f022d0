"""A tiny area set with real keys. No worker runs: tests call `publish` and `read_pending`."""

import pytest

from areas.catalog.models import AreaSet
from areas.common import throttling
from tests.world import PARK, ZOO, add_area, enrolled, publish


@pytest.fixture(autouse=True)
def full_buckets():
    """Row ids recur from test to test, so a rate limit would otherwise carry over."""
    throttling.reset()


@pytest.fixture
def storage(settings, tmp_path):
    """An empty folder for this test's filter files."""
    folder = tmp_path / "files"
    default = {**settings.STORAGES["default"], "OPTIONS": {"location": folder}}
    settings.STORAGES = {**settings.STORAGES, "default": default}
    return folder


@pytest.fixture
def area_set(db, storage):
    """The set "city", with the one-cell areas Zoo and Park. Its first build is queued."""
    city = AreaSet.objects.create(name="city")
    add_area(city, "Zoo", ZOO)
    add_area(city, "Park", PARK)
    city.refresh_from_db()
    return city


@pytest.fixture
def built(area_set):
    """The set's first filter."""
    return publish(area_set)


@pytest.fixture
def van(area_set):
    """An API client that holds the token of the device "van"."""
    return enrolled(area_set, "van")
