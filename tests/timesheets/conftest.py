from datetime import UTC, datetime

import pytest

from tests.frontend.conftest import as_role  # noqa: F401
from tests.presence.test_statistics import add_visit


@pytest.fixture
def city(area_set):
    area_set.time_zone = "Europe/Brussels"
    area_set.save()
    return area_set


@pytest.fixture
def visit(city):
    """Adds a visit that begins at a time in UTC, and its device if that is new."""

    def add(device, area, entered, hours, end="left"):
        start = datetime.fromisoformat(entered).replace(tzinfo=UTC)
        device = city.devices.get_or_create(name=device)[0]
        return add_visit(device, city.areas.get(name=area), start, hours * 3600, end)

    return add
