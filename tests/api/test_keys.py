import re

import pytest
from django.core.management import CommandError

from areas.accounts.models import ApiKey, Change, User
from tests.api.conftest import KeyClient
from tests.world import CURRENT, problem, run

SETS = "/api/v1/sets"


def log_in(client, role):
    client.force_login(User.objects.create(username=role, role=role))


def test_a_key_is_shown_once_stored_hashed_and_dead_once_revoked(db, client):
    log_in(client, "admin")
    page = client.post("/keys", {"name": "<b>erp", "can_edit": "on"}, follow=True)
    token = re.search('value="(sbfk_[^"]+)"', page.text)[1]
    assert "no-store" in page["Cache-Control"]
    assert token not in client.get("/keys").text + str(ApiKey.objects.values().get())
    assert KeyClient(token).post(SETS, {"name": "a"}).status_code == 201
    assert ApiKey.objects.get().last_used_at
    client.post(f"/keys/{ApiKey.objects.get().pk}/revoke")
    assert problem(KeyClient(token).get(SETS)) == (401, "bad_token")
    assert list(Change.objects.order_by("pk").values_list("actor", "action", "kind")) == [
        ("admin", "added", "key"),
        ("key <b>erp", "created", "set"),
        ("admin", "revoked", "key"),
    ]
    found = client.get("/changes?q=revoked+erp").text
    assert "&lt;b&gt;erp" in found and "created set" not in found


def test_a_live_keys_name_cannot_be_taken(api):
    with pytest.raises(CommandError, match="in use"):
        run("add_api_key", "robot")


def test_only_admins_see_keys_and_changes(db, client):
    log_in(client, "editor")
    for url in ("/keys", "/changes", "/api/v1/changes"):
        assert client.get(url).status_code == 403
    assert client.post("/keys/1/revoke").status_code == 403


def test_keys_and_device_tokens_do_not_stand_in_for_each_other(api, van):
    assert problem(van.get(SETS)) == problem(api.get(CURRENT)) == (401, "bad_token")
    assert api.get("/keys").status_code == 302


def test_every_route_needs_a_key_and_every_change_a_read_write_one(db, client):
    reader = KeyClient(run("add_api_key", "reader", "--read-only").strip())
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    for_clients = (
        "/api/v1/device/",
        "/api/v1/enrol",
        "/api/v1/relay/",
        "/api/v1/sensor/",
        "/api/v1/witness/",
        "/api/v1/places",
    )
    managed = [path for path in paths if not path.startswith(for_clients)]
    assert len(managed) > 15
    for path in managed:
        url = re.sub("{.*?}", "9" * 30, path)
        for method in paths[path]:
            assert client.generic(method.upper(), url).status_code == 401
            expected = 403 if method != "get" else 404 if "{" in path else 200
            assert reader.generic(method.upper(), url).status_code == expected, (method, path)
