"""A release's witnessed fleet opens whole, and its devices still follow the same witness."""

import json
import zipfile
from collections import Counter

import pytest

from sbfweb.witness.store import Store
from tests.released.comparing import lost
from tests.released.fleet import WITNESS, FleetSite
from tests.released.site import HERE, PLACE

pytestmark = pytest.mark.slow
_OPEN_SECRETS = """
from areas.credentials.sealing import unseal
from areas.mqtt.models import Broker
from areas.webhooks.models import Webhook
print(unseal(Webhook.objects.get().sealed_destination))
print(unseal(Broker.objects.get().sealed_password))
"""


@pytest.fixture(
    scope="module", params=sorted(HERE.glob("*/fleet.zip")), ids=lambda path: path.parent.name
)
def site(request, tmp_path_factory):
    """The answers are taken at once. Then the witness signs a filter, as the old one may be due."""
    site = FleetSite(tmp_path_factory.mktemp("fleet"))
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(site.folder)
    site.sbfweb("restore", "backup.zip")
    known = json.loads((site.folder / "known.json").read_text())
    with site:
        site.api, site.then = site.client(known["key"]), known["answers"]
        site.now = {route: site.api.get(f"/api/v1/{route}").json() for route in site.then}
        site.publish_signed()
        yield site


def test_the_api_answers_as_it_did_and_the_stored_passwords_open(site):
    assert len(site.then["sets/1/visits"]["results"]) == 2
    assert list(lost(site.then, site.now)) == []
    opened = site.python(_OPEN_SECRETS)
    assert "mail phrase" in opened and "broker phrase" in opened


def test_pinned_devices_send_their_queues_and_take_a_newly_signed_filter(site):
    van = site.open_device("van")
    before = van.status()
    assert (before.terms.witness.url, before.queued) == (WITNESS, 1)
    assert van.report(*PLACE).sent == 2 and van.status().filter > before.filter
    assert site.phone() in ("1", "2")  # it makes no report within the signed interval of its last
    site.read_reports()
    hits = Counter(site.hits("Vans"))
    assert hits["van", "Depot"] == hits["van", "Town"] == 4 and hits["phone", "Depot"]


def test_the_one_who_waited_can_be_let_in(site):
    site.api.post("/api/v1/sets/1/join-requests/1/approve").raise_for_status()
    assert site.open_device("guest").report(*PLACE).sent == 1


def test_the_witness_is_restored_with_its_key(site):
    site.sbfweb("witness", "restore", "witness-backup", "--data-dir", "restored")
    assert Store(site.folder / "restored").identity() == site.witness.identity()
