"""The dashboard's hint that sealed-curve would be smaller."""

import pytest

from areas.catalog.models import AreaSet
from frontend.setting_descriptions import effect_of
from tests.world import OUTSIDE, around

PROMISE = "Enrolled devices follow that switch without being asked."


@pytest.mark.paillier
def test_settings_suggest_the_curve_only_for_a_large_paillier_set(area_set):
    assert effect_of(area_set)["saving"] == ""
    area_set.areas.create(name="Province", geometry=around(OUTSIDE, reach=0.05))
    assert PROMISE in effect_of(area_set)["saving"]
    assert area_set.suite == "sealed-paillier"
    area_set.suite = "sealed-curve"
    assert "Switching" not in effect_of(area_set)["saving"]


@pytest.mark.paillier
def test_the_filters_page_suggests_it_until_the_set_is_switched(area_set, built, admin_client):
    def page():
        return admin_client.get(f"/sets/{area_set.pk}/filters").content.decode()

    assert PROMISE not in page()
    area_set.filters.update(cell_count=133_000)
    assert PROMISE in page()
    AreaSet.objects.update(suite="sealed-curve")
    assert PROMISE not in page()
