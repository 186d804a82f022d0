"""A tiny area set with real keys. No worker runs: tests call `publish` and `read_pending`."""

import gc
from functools import cache
from itertools import count
from pathlib import Path

import pytest
from django.db import connection

from areas.catalog.models import AreaSet
from areas.common import sweeps, throttling
from areas.presence import key_cache
from protocol.core.provider import seeded
from protocol.core.provider.curve import DerivedSecretKey
from tests.e2e import template
from tests.world import PARK, ZOO, add_area, enrolled, publish


def pytest_collection_finish():
    """Searching all that the tests have imported for garbage would take a tenth of the run."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def django_db_keepdb(django_db_modify_db_settings):
    """On SQLite, Django finds the test database migrated already."""
    if connection.vendor == "sqlite":
        template.copy_to(Path(connection.settings_dict["TEST"]["NAME"]))
    return connection.vendor == "sqlite"


@pytest.fixture(autouse=True)
def full_buckets():
    """Row ids recur from test to test, so a rate limit would otherwise carry over."""
    throttling.reset()


@pytest.fixture(autouse=True)
def nothing_is_set_aside(monkeypatch):
    """A sweep must not hide an error from a test. Tests of that behaviour override this."""

    def fail(sweep, item, error):
        raise error

    monkeypatch.setattr(sweeps.Sweep, "_set_aside", fail)


@pytest.fixture
def storage(settings, tmp_path):
    """An empty folder for this test's filter files."""
    folder = tmp_path / "files"
    default = {**settings.STORAGES["default"], "OPTIONS": {"location": folder}}
    settings.STORAGES = {**settings.STORAGES, "default": default}
    return folder


@cache
def _encryptor(key, real=DerivedSecretKey.encryptor):
    return cache(real(DerivedSecretKey.parse(key), 1))


@pytest.fixture
def recurring_seeds(monkeypatch):
    """A witnessed filter follows from its seed, so each entry need be encrypted only once a run."""
    numbers = count(1)
    monkeypatch.setattr(key_cache, "_kept", {})  # it may hold another test's filter of that key
    monkeypatch.setattr(seeded, "new_seed", lambda: next(numbers).to_bytes(seeded.SEED_BYTES))
    monkeypatch.setattr(DerivedSecretKey, "encryptor", lambda key, _: _encryptor(key.to_bytes()))


@pytest.fixture
def area_set(db, storage, request):
    """The set "city", with the one-cell areas Zoo and Park. Its first build is queued."""
    suite = "sealed-paillier" if request.node.get_closest_marker("paillier") else "sealed-curve"
    city = AreaSet.objects.create(name="city", suite=suite)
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
