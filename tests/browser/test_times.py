"""Whose clock a page shows."""

import pytest
from playwright.sync_api import expect

from tests.world import ZOO, around

pytestmark = pytest.mark.slow

_PAST = """
from areas.accounts.models import Change
from areas.catalog.models import AreaSet
found = AreaSet.objects.filter(name="{}")
found.update(time_zone="Europe/Brussels")
found.get().devices.create(name="Van", last_report_at="2020-07-02T16:05Z")
Change.objects.update(time="2020-07-02T16:05Z")
"""


def test_a_set_shows_its_own_clock_and_names_it_to_readers_elsewhere(server, log_in, new_set):
    name, url = new_set({"Zoo": around(ZOO)})
    server.sbfweb("shell", "--verbosity=0", "--command", _PAST.format(name))
    for zone, in_set, outside in (
        ("Europe/Paris", "18:05", "18:05"),
        ("America/New_York", "18:05 CEST", "12:05"),
    ):
        page = log_in("admin", timezone_id=zone, locale="en-US")
        page.goto(f"{url}devices")
        expect(page.locator("#devices time")).to_have_text(f"2 Jul 2020, {in_set}")
        page.goto(f"{server.url}/changes")
        expect(page.locator("time").last).to_have_text(f"2 Jul 2020, {outside}")
