"""A server that holds one of everything that a route can name, and every kind of credential."""

from datetime import time
from types import SimpleNamespace

from django.core.files.uploadedfile import SimpleUploadedFile

from areas.accounts.keys import add_key, revoke_key
from areas.accounts.models import Role, User
from areas.catalog.models import AreaSet
from areas.devices import enrolment, relaying
from areas.devices.models import Relay
from areas.expectations import editing
from areas.footfall import surveys
from areas.footfall.models import Sensor
from areas.imports import import_jobs
from areas.imports.features import Options
from areas.joining import admission, links
from areas.mqtt.actions import save_broker
from areas.presence.decryption import read_pending
from areas.webhooks.actions import add_notice, add_webhook, send_test
from areas.witnesses import actions as witnessing
from tests.witnesses.played import PlayedWitness
from tests.world import PARK, ZOO, add_area, enrolled, publish, report

RELAY_URL = "https://relay.example.org"


def populate():
    """Needs the fixtures `storage` and `network`. The other set lacks the city's filter."""
    city, other = (
        AreaSet.objects.create(name=name, suite="sealed-curve", geocookies=True)
        for name in ("city", "other")
    )
    add_area(city, "Park", PARK)
    add_area(other, "Zoo", ZOO)
    publish(city)
    zoo = add_area(city, "Zoo", ZOO, public=True)
    stored = publish(city)

    van, stranger, lost = enrolled(city, "van"), enrolled(other, "van"), enrolled(city, "lost")
    enrolment.revoke(lost.device)
    assert van.send(report(stored, ZOO)).status_code == 202
    read_pending()
    survey = surveys.set_up(city, crowd=100)
    clients = {}
    for name in ("", "revoked-", "idle-"):
        clients[f"{name}relay"] = _joined(Relay, relaying.add_relay(f"{name}relay", RELAY_URL))
    for name in ("sensor", "revoked-sensor"):
        clients[name] = _joined(Sensor, surveys.add_sensor(survey, zoo, name))
    enrolment.revoke(clients["revoked-relay"][0])
    enrolment.revoke(clients["revoked-sensor"][0])
    relaying.offer(van.device, clients["relay"][0])
    van.device.refresh_from_db()
    for name in ("key", "read-key", "revoked-key"):
        clients[name] = add_key(name, can_edit=name != "read-key")
    revoke_key(clients["revoked-key"][0])

    witnesses = {name: PlayedWitness(f"{name}witness") for name in ("", "revoked-", "idle-")}
    witnessing.revoke(witnesses["revoked-"].row)
    clients |= {each.row.name: (each.row, each.token) for each in witnesses.values()}
    witnessed = AreaSet.objects.create(name="witnessed", suite="tiled-curve")
    add_area(witnessed, "Zoo", ZOO)
    witnessing.attach(witnessed, witnesses[""].row, "Our drivers")
    publish(witnessed)

    file = SimpleUploadedFile("stops.csv", b"name,lat,lon,radius\nStop,50.8,4.3,80\n")
    job = import_jobs.receive(city, file, Options(), dry_run=True)
    import_jobs.run(job.pk)
    webhook = add_webhook(city, url="https://receiver.example.org/hook")
    notice = add_notice(city, "telegram", {"token": "1:made-up", "chat": "1"})
    save_broker(city, host="broker.example.org", username="sbfweb", password="broker phrase")
    poster, _ = links.add_link(city, name="Poster", group="Visitors", needs_approval=True)
    admission.join(poster)
    users = {role: User.objects.create_user(role, "a long phrase", role) for role in Role.values}
    return SimpleNamespace(
        city=city,
        other=other,
        filter=stored,
        users=users,
        tokens={name: token for name, (_, token) in clients.items()}
        | {"device": van.token, "other-device": stranger.token, "revoked-device": lost.token}
        | {"pass": relaying.new_pass(van.device, RELAY_URL)}
        | {"link-code": enrolment.add_device(city, "new")[1].partition("#")[2]},
        ids={
            "set_id": city.pk,
            "area_id": zoo.pk,
            "build_id": stored.build_id,
            "version": stored.version,
            "device_id": van.device.pk,
            "relay_id": clients["relay"][0].pk,
            "witness_id": witnesses[""].row.pk,
            "witnessed_id": witnessed.pk,
            "digest": witnessed.proposals.get().digest,
            "sensor_id": clients["sensor"][0].pk,
            "key_id": clients["key"][0].pk,
            "user_id": users["viewer"].pk,
            "expectation_id": editing.add(city, area_id=zoo.pk, by=time(8), everyone=True).pk,
            "import_id": job.pk,
            "webhook_id": webhook.pk,
            "delivery_id": send_test(webhook).pk,
            "notice_id": notice.pk,
            "notice_delivery_id": send_test(notice).pk,
            "service": "email",
            "kind": "kml",
            "group_id": poster.group_id,
            "link_id": poster.pk,
            "request_id": poster.requests.get().pk,
            "sheet": "0a",
            "page": "events",
        },
    )


def _joined(kind, added):
    return enrolment.enrol(kind, added[1].partition("#")[2])
