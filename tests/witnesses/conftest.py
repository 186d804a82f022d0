import pytest

from areas.catalog.models import AreaSet
from areas.witnesses import actions
from tests.witnesses.played import PlayedWitness
from tests.world import PARK, ZOO, add_area


@pytest.fixture
def witness(db, recurring_seeds):
    return PlayedWitness()


@pytest.fixture
def area_set(witness, storage):
    """The tiled set "city", with the one-cell areas Zoo and Park. Nothing is proposed yet."""
    city = AreaSet.objects.create(name="city", suite="tiled-curve")
    add_area(city, "Zoo", ZOO)
    add_area(city, "Park", PARK)
    actions.attach(city, witness.row, "Our drivers")
    city.refresh_from_db()
    return city


@pytest.fixture
def signed(area_set, witness):
    """The set's first filter."""
    return witness.see_through(area_set)
