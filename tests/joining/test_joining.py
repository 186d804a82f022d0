from datetime import timedelta

import pytest
from django.utils import timezone

from areas.accounts.keys import add_key
from areas.api.clients import base
from areas.common import throttling
from areas.common.errors import Refusal
from areas.credentials import maintenance
from areas.joining import admission, links
from areas.joining.models import JoinLink, JoinRequest
from areas.presence.erasing import enforce_retention
from areas.presence.models import PendingReport
from tests.api.conftest import KeyClient, api, city  # noqa: F401
from tests.world import CURRENT, ZOO, DeviceClient, add_area, enrolled, problem, publish, report

# ruff: noqa: F811


def join(address, route="enrol", from_address="127.0.0.1", **fields):
    body = {"code": address.partition("#")[2], **fields}
    return DeviceClient().post(f"/api/v1/{route}", body, format="json", REMOTE_ADDR=from_address)


def client_of(joined):
    (client := DeviceClient()).credentials(HTTP_AUTHORIZATION=f"Bearer {joined.json()['token']}")
    return client


@pytest.fixture
def stored(area_set, storage):
    add_area(area_set, "Gate", ZOO)
    return publish(area_set)


def test_a_link_enrols_into_its_group_up_to_its_cap(api, city, stored):
    made = api.post(f"{city}/join-links", {"name": "Door", "cap": 2, "group": "Guests"}).json()
    assert join(made["link"], "enrol/terms").json()["join"] == {"needs_approval": False}
    ann, other = join(made["link"], name=" Ann "), join(made["link"])
    assert client_of(ann).send(report(stored, ZOO)).status_code == 202
    devices = [(d["name"], d["group"], d["awaiting_consent"]) for d in api.rows(f"{city}/devices")]
    assert devices == [("Ann", "Guests", False), (other.json()["device"], "Guests", False)]
    assert len(other.json()["device"].split()) == 3
    assert "is full" in join(made["link"]).text
    api.patch(f"{city}/join-links/{made['id']}", {"cap": 3})
    assert join(made["link"]).status_code == 201


def test_two_who_saw_the_last_place_do_not_both_get_it(area_set):
    code = links.add_link(area_set, name="Door", cap=1)[1].partition("#")[2]
    first, second = admission.open_link(code), admission.open_link(code)
    admission.join(first)
    with pytest.raises(Refusal, match="is full"):
        admission.join(second)
    assert area_set.devices.count() == 1


def test_an_expired_or_revoked_link_says_so_and_its_devices_go_on(area_set, stored):
    link, address = links.add_link(area_set, name="Door")
    early = client_of(join(address))
    JoinLink.objects.update(expires_at=timezone.now())
    assert "has expired" in join(address, "enrol/terms").text
    links.revoke_link(link)
    assert problem(late := join(address)) == (400, "bad_link")
    assert "withdrawn" in late.text
    assert early.get(CURRENT).status_code == 200


@pytest.mark.parametrize("typed", ["Van 1", "van  1", "Van\u200b 1", "V\u200dan 1"])
def test_a_typed_name_neither_reveals_nor_takes_over_a_device(area_set, stored, typed):
    address = links.add_link(area_set, name="Door")[1]
    alone = join(address, name=typed).json()
    area_set.devices.all().delete()
    van = enrolled(area_set, "Van 1")
    assert join(address, name=typed).json() | {"token": ""} == alone | {"token": ""}
    assert van.get(CURRENT).status_code == 200
    assert area_set.devices.exclude(pk=van.device.pk).get().name.endswith("an 1 (2)")


@pytest.mark.parametrize("name", ["a" * 61, "a\x1b[2J", "a\0", ["a"]])
def test_a_bad_name_uses_no_place(area_set, name):
    assert join(links.add_link(area_set, name="Door")[1], name=name).status_code == 400
    assert JoinLink.objects.get().used == 0


def test_an_unapproved_device_gets_nothing_until_it_is_approved(api, city, area_set, stored):
    address = links.add_link(area_set, name="Door", needs_approval=True)[1]
    ann = client_of(join(address, name="Ann"))
    file = f"/api/v1/device/filters/{stored.version}"
    for reply in (ann.get(CURRENT), ann.get(file), ann.send(report(stored, ZOO))):
        assert (*problem(reply), reply["Retry-After"]) == (503, "awaiting_approval", "10")
    assert (area_set.devices.count(), PendingReport.objects.count()) == (0, 0)
    [waiting] = api.rows(f"{city}/join-requests")
    assert api.post(f"{city}/join-requests/{waiting['id']}/approve").json()["name"] == "Ann"
    assert ann.send(report(stored, ZOO)).status_code == 202
    assert api.post(f"{city}/join-requests/{waiting['id']}/approve").status_code == 404


def test_approval_in_the_middle_of_a_request_does_not_refuse_the_token(
    area_set, stored, monkeypatch
):
    ann = client_of(join(links.add_link(area_set, name="Door", needs_approval=True)[1]))

    def approved_just_now(token_hash):
        admission.approve(area_set, [JoinRequest.objects.get().pk])
        admission.check_not_waiting(token_hash)

    monkeypatch.setattr(base, "check_not_waiting", approved_just_now)
    assert ann.get(CURRENT).status_code == 200


def test_one_who_is_turned_away_or_never_answered_frees_the_place(api, city, area_set):
    address = links.add_link(area_set, name="Door", needs_approval=True, cap=1)[1]
    ann = client_of(join(address))
    api.delete(f"{city}/join-requests/{JoinRequest.objects.get().pk}")
    assert problem(ann.get(CURRENT)) == (401, "bad_token")
    assert join(address).status_code == 201
    JoinRequest.objects.update(created_at=timezone.now() - timedelta(area_set.retention_days + 1))
    enforce_retention()
    assert (JoinRequest.objects.count(), JoinLink.objects.get().used) == (0, 0)


def test_a_crowd_behind_one_address_joins_and_a_flood_stops_only_itself(area_set, monkeypatch):
    monkeypatch.setattr(throttling, "monotonic", lambda: 0)
    link, address = links.add_link(area_set, name="Door", cap=5000)
    throttling.take("address joins", (link.pk, "127.0.0.1"), 999)
    assert join(address).status_code == 201
    assert problem(join(address)) == (429, "throttled")
    assert join(address, from_address="127.0.0.2").status_code == 201


def test_the_address_is_stored_sealed_and_shown_again_only_to_writers(api, city):
    maintenance.keep()
    made = api.post(f"{city}/join-links", {"name": "Door"}).json()
    maintenance.rotate()
    url, reader = f"{city}/join-links/{made['id']}", KeyClient(add_key("r", can_edit=False)[1])
    assert made["link"].partition("#")[2] not in str(JoinLink.objects.values().get())
    assert (api.get(url).json()["link"], reader.get(url).json()["link"]) == (made["link"], None)
