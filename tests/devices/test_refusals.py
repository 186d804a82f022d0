"""Reports that the server has refused leave a trace that the provider can see."""

from datetime import timedelta

from django.urls import reverse

from areas.accounts.models import User
from areas.deletion.devices import erase_history
from tests.world import OUTSIDE, ZOO, add_area, problem, publish, report


def test_queue_that_outlived_the_grace_period_shows_on_the_page_and_in_the_api(
    built, van, client, settings
):
    queue = [report(built, ZOO) for _ in range(3)]
    add_area(built.area_set, "Farm", OUTSIDE)
    publish(built.area_set)
    settings.GRACE_PERIOD = timedelta()
    for batch in (queue[:2], queue[2:]):
        assert problem(van.send(*batch)) == (400, "filter_expired")

    client.force_login(User.objects.create_superuser("admin", password=None))
    page = client.get(reverse("device", args=[built.area_set_id, van.device.pk])).text
    assert "3 reports were refused" in page and "SBFWEB_GRACE_DAYS" in page
    record = client.get(f"/api/v1/sets/{built.area_set_id}/devices/{van.device.pk}").json()
    (refusal,) = record["refusals"]
    assert (refusal["code"], refusal["count"]) == ("filter_expired", 3)
    assert refusal["first_at"] < refusal["last_at"] and "Filter 1 has expired" in refusal["message"]

    erase_history(van.device)
    assert not van.device.refusals.exists()


def test_good_report_beside_a_refused_one_is_not_counted_as_lost(built, van):
    van.send(report(built, ZOO), {**report(built, ZOO), "filter": 9})
    assert list(van.device.refusals.values_list("code", "count")) == [("filter_unknown", 1)]
