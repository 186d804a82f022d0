"""`python -m tests.released.storing NAME` stores today's state and surface as the release NAME."""

import json
import os
import sys
import tempfile
import zipfile
from datetime import UTC, datetime, timedelta

import django

from protocol.client import Device
from protocol.client.sensor import Sensor
from tests.released.site import ELSEWHERE, HERE, PASSWORD, PLACE, RELAY, Site

START = datetime(2026, 5, 4, 12, tzinfo=UTC)
SETS = {"sealed-curve": "van", "sealed-paillier": "tag", "classic-paillier": "bus"}
_IN_A_SET = ["", "/areas", "/devices", "/builds", "/hits", "/events", "/visits", "/webhooks"]
_RANGE = "?since=2026-05-04T00:00:00Z&until=2026-05-05T00:00:00Z"
_IN_THE_FIRST = ["/footfall", "/sensors", f"/footfall/counts{_RANGE}", "/webhooks/1/deliveries"]


def at(minutes):
    return START + timedelta(minutes=minutes)


def set_up(site, post):
    site.relay.create()
    site.provider.join(post("relays", name="Relay", url=RELAY)["link"])
    for suite, name in SETS.items():
        made = post("sets", name=suite, suite=suite, time_zone="Asia/Kolkata", retention_days=36500)
        root = f"sets/{made['id']}"
        circle = {"name": "Zoo", "radius": 20, "active_hours": "Mo-Su 00:00-24:00", "priority": 2}
        post(f"{root}/areas", properties=circle, geometry=_point(*PLACE))
        rings = {"name": "Gare é", "radius": 90, "rings": 2, "public": True}
        post(f"{root}/areas", properties=rings, geometry=_point(-33.8675, 151.2075))
        post(f"{root}/webhooks", url="http://127.0.0.1:9/never-called")
        site.sbfweb("build", suite)
        link = post(f"{root}/devices", name=name, relay=1 if name == "tag" else None)["link"]
        with Device.enrol(link, site.folder / name, transport=site.transport) as device:
            device.refresh()
    site.update_relay()


def make_history(site):
    visit = [(*PLACE, at(0)), (*PLACE, at(6)), (*ELSEWHERE, at(7)), (*ELSEWHERE, at(9))]
    for name in SETS.values():
        assert site.open_device(name).report_many(visit).sent == len(visit)
    site.empty_relay()
    site.read_reports()
    link = site.sbfweb("add_sensor", "sealed-curve", "Zoo", "Gate", "--crowd=100", "--period=3600")
    with Sensor.enrol(link, site.folder / "sensor", transport=site.transport) as sensor:
        sensor.replay((at(0), str(person)) for person in range(80))
        assert sensor.flush().sent == 1


def leave_work(site, post):
    """Each device has a report on the provider or the relay, and another in its own queue."""
    assert site.phone(post("sets/1/devices", name="phone")["link"]) == "0"
    for name in SETS.values():
        assert site.open_device(name).report(*PLACE, at(20)).sent == 1
    site.down = True
    for name in SETS.values():
        assert site.open_device(name).report(*PLACE, at(21)).queued == 1
    site.open_sensor().replay([(at(60), "queued")])
    site.open_sensor(clock=at(120).timestamp).run(["checkpoint"])
    site.down = False


def store(site, folder):
    key = site.sbfweb("add_api_key", "robot")
    site.python(
        "from areas.accounts.models import User\n"
        f"User.objects.create_superuser('admin', {PASSWORD!r})"
    )
    api = site.client(key)

    def post(route, **fields):
        return api.post(f"/api/v1/{route}", json=fields).raise_for_status().json()

    set_up(site, post)
    make_history(site)
    leave_work(site, post)
    routes = [f"sets/{n}{route}" for n in range(1, len(SETS) + 1) for route in _IN_A_SET]
    routes += [f"sets/1{route}" for route in _IN_THE_FIRST] + ["relays", "changes"]
    answers = site.lasting_answers(api, routes)
    site.sbfweb("backup", "backup.zip")
    folder.mkdir()
    with zipfile.ZipFile(folder / "state.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("known.json", json.dumps({"key": key, "answers": answers}))
        site.pack(archive, "backup.zip", "phone.v8", "sensor", "relay", *SETS.values())
    _write(folder / "openapi.json", api.get("/api/v1/openapi.json").json())


def _point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def _write(path, value):
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def main(name):
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from tests.released import fleet
    from tests.released.surface import surface

    with tempfile.TemporaryDirectory() as scratch:
        site = Site(scratch)
        site.environment["SBFWEB_WEBHOOK_ALLOW_PRIVATE"] = "127.0.0.1"
        with site:
            store(site, HERE / name)
    with tempfile.TemporaryDirectory() as scratch, fleet.FleetSite(scratch) as site:
        fleet.store(site, HERE / name / "fleet.zip")
    _write(HERE / name / "surface.json", surface())


if __name__ == "__main__":
    main(*sys.argv[1:])
