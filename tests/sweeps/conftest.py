from datetime import timedelta

import pytest
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.models import SetAside
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import ZOO, add_area, publish


@pytest.fixture
def nothing_is_set_aside():
    """Here sweeps act as they do in a worker."""


@pytest.fixture
def sets(db, storage):
    """Two sets with a filter each. The first is the one in trouble."""
    made = [AreaSet.objects.create(name=name, suite="sealed-curve") for name in ("bad", "good")]
    for area_set in made:
        area_set.zoo = add_area(area_set, "Zoo", ZOO)
        area_set.stored = publish(area_set)
    return made


def ago(**span):
    return timezone.now() - timedelta(**span)


def end_pauses():
    SetAside.objects.update(retry_at=ago(seconds=1))
