"""A witnessed fleet, which a release stores as fleet.zip, with what 0.1.0 could not store."""

import json
import zipfile
from datetime import UTC, datetime, timedelta

import httpx

from protocol.client import Device
from protocol.client.http import new_client
from sbfweb.witness import approvals
from sbfweb.witness.background import Background
from sbfweb.witness.provider import Provider
from sbfweb.witness.store import Store
from tests.released.site import ELSEWHERE, PLACE, Site

WITNESS = "https://witness.test"
START = datetime(2026, 5, 4, 12, tzinfo=UTC)
_DAY = "?first=2026-05-04&last=2026-05-04"
_ROUTES = ["", "/devices", "/groups", "/join-links", "/join-requests", "/expectations"]
_ROUTES += ["/notices", "/mqtt", "/visits", "/events", f"/timesheet{_DAY}"]
_SECRETS = """
from areas.catalog.models import AreaSet
from areas.mqtt.actions import save_broker
from areas.webhooks.actions import add_notice
vans = AreaSet.objects.get()
mail = {"to": "dispatch@example.org", "sender": "vans@example.org", "password": "mail phrase"}
mail |= {"host": "127.0.0.1", "port": "9", "security": "starttls", "user": "vans"}
add_notice(vans, "email", mail, event_types=["missed"], timesheet=True)
save_broker(vans, host="127.0.0.1", port=9, username="vans", password="broker phrase")
"""


class FleetSite(Site):
    """With a witness in this process, which works only when it is told to."""

    def __init__(self, folder):
        super().__init__(folder)
        self.environment["SBFWEB_WEBHOOK_ALLOW_PRIVATE"] = "127.0.0.1"
        self.witness = Store(self.folder / "witness")

    def _route(self, request):
        if request.url.host == "witness.test":
            return httpx.Response(200, json=self.witness.identity())
        return super()._route(request)

    def caller(self, store=None):
        return Provider(store or self.witness, new_client(self.transport))

    def let_witness_work(self):
        work = Background(self.witness, self.caller())
        work.poll()
        for turns in (work.fetching, work.examining, work.telling, work.signing):
            turns.run()

    def build(self):
        self.python(
            "from areas.filters import building, scheduling\n"
            "scheduling.request_build(1, 'request')\n"
            "building.Builder().work()"
        )

    def publish_signed(self):
        self.build()
        self.let_witness_work()
        self.python("from areas.filters.building import Builder; Builder().work()")


def set_up(site, call):
    call("POST", "sets", name="Vans", suite="tiled-curve", overlaps="all", retention_days=36500)
    call("PATCH", "sets/1", time_zone="Europe/Brussels", organisation="Northside Couriers")
    centre = {"type": "Point", "coordinates": PLACE[::-1]}
    for name, radius in (("Depot", 100), ("Town", 400)):
        call("POST", "sets/1/areas", properties={"name": name, "radius": radius}, geometry=centre)
    site.witness.create()
    site.witness.set(name="The works council", url=WITNESS)
    site.caller().join(call("POST", "witnesses", name="Council", url=WITNESS)["link"])
    call("PUT", "sets/1/witness", witness=1, audience="Drivers")
    site.build()
    site.let_witness_work()
    approvals.approve(site.witness, 1, site.witness.find(1).proposal, "command line")
    site.let_witness_work()
    site.publish_signed()


def use(site, call):
    """Each device ends with a report in its queue, and one person waits to be let in."""
    link = call("POST", "sets/1/devices", name="van", group="North")["link"]
    minutes = [(PLACE, 0), (PLACE, 6), (ELSEWHERE, 7), (ELSEWHERE, 9)]
    with Device.enrol(link, site.folder / "van", transport=site.transport) as van:
        assert van.report_many((*at, START + timedelta(minutes=n)) for at, n in minutes).sent == 4
        site.down = True
        assert van.report(*PLACE, START + timedelta(minutes=20)).queued == 1
        site.down = False
    site.read_reports()
    link = call("POST", "sets/1/devices", name="phone")["link"]
    assert site.phone(link, json.dumps(site.witness.identity() | {"url": WITNESS})) == "0"
    poster = call("POST", "sets/1/join-links", name="Poster", group="South", needs_approval=True)
    Device.enrol(
        poster["link"], site.folder / "guest", transport=site.transport, name="guest"
    ).close()
    call("POST", "sets/1/expectations", area=1, by="08:00", groups=[1])
    site.python(_SECRETS)


def store(site, file):
    key = site.sbfweb("add_api_key", "robot")
    api = site.client(key)

    def call(method, route, **fields):
        return api.request(method, f"/api/v1/{route}", json=fields).raise_for_status().json()

    set_up(site, call)
    use(site, call)
    answers = site.lasting_answers(api, [f"sets/1{route}" for route in _ROUTES])
    site.sbfweb("backup", "backup.zip")
    site.sbfweb("witness", "backup", "witness-backup", "--data-dir", "witness")
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("known.json", json.dumps({"key": key, "answers": answers}))
        site.pack(archive, "backup.zip", "witness-backup", "witness", "phone.v8", "van", "guest")
