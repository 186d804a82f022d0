import csv
import re

import pytest
from playwright.sync_api import expect

from tests.world import ZOO, around

pytestmark = pytest.mark.slow
_FLEET = """
from datetime import timedelta
from django.utils import timezone
from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.presence import tallies
fleet, now = AreaSet.objects.get(name="{name}"), timezone.now()
names = [f"{{'Van' if n % 3 else 'Bike'}} {{n}}" for n in range(1, 2101)]
*_, van, bike = Device.objects.bulk_create(Device(area_set=fleet, name=name) for name in names)
depot, then = fleet.areas.get(name="Dépôt"), now - timedelta(days=1)
times = ("entered_at", "confirmed_at", "last_seen_at", "exited_at", "received_at")
for device in (van, bike):
    owners = dict(device=device, area=depot)
    fleet.visits.create(end="left", seconds=0, **owners, **dict.fromkeys(times, then))
    tallies.add([fleet.outcomes.create(observed_at=then, received_at=then, **owners)])
depot.delete()
"""


def test_which_of_many_vans_was_at_a_deleted_depot_yesterday(server, log_in, new_set):
    name, url = new_set({"Dépôt": around(ZOO), "Yard": around((50.9, 4.4))})
    server.sbfweb("shell", "--verbosity=0", "--command", _FLEET.format(name=name))
    page = log_in("viewer")
    page.goto(f"{url}?window=7d")
    page.get_by_role("button", name="Dépôt (deleted) 2").click()
    page.get_by_role("link", name="Yesterday").click()
    expect(page.locator(".history tbody tr")).to_have_count(2)
    page.get_by_text("Choose groups, devices or areas").click()
    expect(page.get_by_label("Dépôt (deleted)")).to_be_checked()
    page.get_by_role("group", name="Devices").get_by_role("searchbox").fill("van")
    page.get_by_role("button", name="Tick all 1,400 found").click()
    page.get_by_label("Van 1", exact=True).uncheck()
    expect(page.locator("[name=device]")).to_have_value(re.compile("^z"))
    page.get_by_role("button", name="Show these").click()
    expect(page.get_by_text("and 1,391 more, at Dépôt (deleted)")).to_be_visible()
    assert len(page.url) < 300
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    lines = download.value.path().read_text("utf-8-sig").splitlines()
    assert [row["device"] for row in csv.DictReader(lines)] == ["Van 2099"]
