"""A form that is sent twice is carried out once, and both copies get its result."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from areas.accounts import keys
from areas.accounts.models import ApiKey, Submission
from areas.catalog.models import AreaSet
from sbfweb.serving import submissions
from tests.access.test_routes import TABLE, address, world  # noqa: F401
from tests.frontend.conftest import PASSWORD
from tests.frontend.pages import form_on
from tests.frontend.test_sets import settings_of
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import OUTSIDE, ZOO, add_area, around

NEW = "another long phrase"
SET = "/sets/<set_id>/"


def token(client, page="/password"):
    return {"csrfmiddlewaretoken": form_on(client.get(page))["csrfmiddlewaretoken"]}


def send_and_lose_the_reply(client, url, fields):
    cookies = deepcopy(client.cookies)
    response = client.post(url, fields)
    client.cookies = cookies
    return response


def filled_in(world):  # noqa: F811
    """What a form needs to be accepted. One that is not listed here gets a name."""
    ids, hook = world.ids, {"url": "https://receiver.example.org/other"}
    expected = {"area_id": ids["area_id"], "by": "09:00", "since": "07:00", "days": "mon"}
    expected |= {"everyone": "True", "needs": "each", "grace_minutes": 0}
    link = {"name": "Door", "last_day": "2999-01-01", "cap": 5}
    relay = {"name": "New", "url": "https://new.example.org"}
    broker = {"host": "other.example.org", "topic_prefix": "a", "discovery_prefix": "b"}
    chat = {"token": "1:made-up", "chat": "2", "event_types": "enter"}
    return {
        "/login": {"username": "admin", "password": "a long phrase"},
        "/password": {"old_password": "a long phrase", "new_password1": NEW, "new_password2": NEW},
        "/users": {"username": "new", "role": "viewer", "password1": NEW, "password2": NEW},
        "/users/<user_id>": {"role": "editor"},
        "/relays": relay,
        "/relays/<relay_id>": {"link": ""},
        SET + "devices/add": {"names": "Van 1\nVan 2"},
        SET + "devices/join": link,
        SET + "devices/join/<link_id>": link,
        SET + "devices/several": {"device": ids["device_id"], "links": ""},
        SET + "expectations/": expected,
        SET + "expectations/<expectation_id>/": expected,
        SET + "files": {"file": SimpleUploadedFile("a.csv", b"name,lat,lon\nA,50.8,4.3\n")},
        SET + "footfall/sensors": {"name": "Door", "area": ids["area_id"]},
        SET + "footfall/sensors/<sensor_id>": {"link": ""},
        SET + "footfall/settings": {"stop": ""},
        SET + "home-assistant/": broker,
        SET + "notices/<notice_id>/": chat,
        SET + "notices/<notice_id>/destination/": chat,
        SET + "notices/new/<service>/": chat,
        SET + "privacy/encryption": settings_of(world.city, rebuild_interval=3600),
        SET + "privacy/relays": relay,
        SET + "privacy/witness": {"action": "add", **relay},
        SET + "settings": settings_of(world.city, name="town"),
        SET + "webhooks/": hook,
        SET + "webhooks/<webhook_id>/": hook,
        SET + "webhooks/<webhook_id>/secret/": {"overlap_hours": 1},
    }


def test_every_form_is_carried_out_once_and_answered_twice(world):  # noqa: F811
    classic = AreaSet.objects.create(name="classic", suite="classic-paillier")
    add_area(classic, "Zoo", ZOO)
    (admin := Client(enforce_csrf_checks=True)).force_login(world.users["admin"])
    page, fields = token(admin), filled_in(world)
    preview = admin.get(address(SET + "files/<import_id>", world.ids))
    fields[SET + "files/<import_id>"] = form_on(preview, "radius") | {"save": ""}
    ticked = page | {"device": world.ids["device_id"], "delete": ""}
    asking = admin.post(address(SET + "devices/several", world.ids), ticked)
    fields[SET + "devices/delete"] = form_on(asking, "chosen")
    cookies, refused = deepcopy(admin.cookies), []
    for route, (_, changers) in TABLE.items():
        if "admin" not in changers or re.search("^/api/|/preview$|^/addresses$", route):
            continue
        ids = {"service": "telegram"} | ({"set_id": classic.pk} if route == SET + "audit" else {})
        url = address(route, world.ids | ids)
        sent = page | fields.get(route, {"name": "Fresh"})
        with transaction.atomic():
            first = send_and_lose_the_reply(admin, url, sent)
            is_accepted = Submission.objects.exists()
            if "file" in sent:
                sent["file"].seek(0)
            with CaptureQueriesContext(connection) as queries:
                second = admin.post(url, sent)
            transaction.set_rollback(True)
        admin.cookies = deepcopy(cookies)
        if not is_accepted:
            refused.append(route)
            continue
        assert [q for q in queries if re.match("INSERT|UPDATE|DELETE", q["sql"])] == [], route
        assert second["Location"] == first["Location"], route
        for name, cookie in first.cookies.items():
            assert name == "messages" or second.cookies[name].value == cookie.value, route
    assert refused == [], "Give these forms their fields in filled_in."


@pytest.fixture
def admin(as_role):
    return as_role("admin", enforce_csrf_checks=True)


def test_a_new_key_is_shown_though_its_first_reply_was_dropped_and_is_not_in_the_database(admin):
    form = token(admin) | {"name": "robot"}
    send_and_lose_the_reply(admin, "/keys", form)
    [shown] = set(re.findall(r"sbfk_[\w-]+", admin.post("/keys", form, follow=True).text))
    assert keys.use_key(shown) == ApiKey.objects.get()
    stored = repr([*Submission.objects.values_list(), Session.objects.get().get_decoded()])
    stored += bytes(Submission.objects.get().result).decode("latin-1")
    for secret in (shown, admin.cookies["handover"].value, form["csrfmiddlewaretoken"][0]):
        assert secret not in stored


def test_a_message_is_shown_once_and_a_late_copy_says_that_it_did_nothing(admin, van, monkeypatch):
    url, form = f"/sets/{van.device.area_set_id}/devices/{van.device.pk}/delete", token(admin)
    admin.post(url, form)
    page = admin.post(url, form, follow=True).text
    assert page.count("van is deleted") == 1 and "sent already" not in page
    monkeypatch.setattr(submissions, "_DOUBLE_CLICK_SECONDS", -1)
    assert "sent already" in admin.post(url, form, follow=True).text


@pytest.mark.parametrize("send", [send_and_lose_the_reply, Client.post])
def test_a_double_click_on_log_in_or_a_new_password_leaves_one_logged_in(admin, send):
    browser = Client(enforce_csrf_checks=True)
    login = {"username": "admin", "password": PASSWORD}
    change = {"old_password": PASSWORD, "new_password1": NEW, "new_password2": NEW}
    for url, fields in (("/login", login), ("/password", change)):
        form = token(browser, url) | fields
        send(browser, url, form)
        assert browser.post(url, form, follow=True).redirect_chain == [("/", 302)]


def test_a_copy_of_a_login_logs_no_other_browser_in(admin):
    browser, other = Client(enforce_csrf_checks=True), Client(enforce_csrf_checks=True)
    form = token(browser, "/login") | {"username": "admin", "password": PASSWORD}
    browser.post("/login", form)
    sent = other.post("/login", form)
    assert not {"sessionid", "csrftoken"} & sent.cookies.keys()
    assert other.get("/password").status_code == 302


def test_a_refused_form_can_be_sent_again_and_a_new_page_is_a_new_submission(admin, area_set):
    form = token(admin) | {"name": "city"}
    assert "already exists" in admin.post("/sets/new", form).text
    AreaSet.objects.update(name="town")
    assert admin.post("/sets/new", form).status_code == 302
    assert "already exists" in admin.post("/sets/new", form | token(admin)).text


def test_another_file_of_the_same_name_is_a_new_submission(admin, area_set):
    form = token(admin)
    for name in (b"A", b"B", b"B"):
        file = SimpleUploadedFile("vans.csv", b"name\n" + name)
        sent = admin.post(f"/sets/{area_set.pk}/devices/add", form | {"file": file})
        assert sent.status_code == 303
    assert area_set.devices.count() == 2


def test_a_scripts_request_is_carried_out_once_for_each_key(as_role, area_set):
    editor, url = as_role("editor"), f"/api/v1/sets/{area_set.pk}/areas"
    body = {"properties": {"name": "Yard"}, "geometry": around(OUTSIDE)}
    first, second, other = (
        editor.post(url, body, "application/json", headers={"X-Submission": key}) for key in "aab"
    )
    assert (second.status_code, second.json()) == (201, first.json())
    assert other.json()["id"] != first.json()["id"]
    assert area_set.areas.filter(name="Yard").count() == 2
    for stranger, status in ((Client(), 401), (as_role("viewer"), 403)):
        sent = stranger.post(url, body, "application/json", headers={"X-Submission": "a"})
        assert sent.status_code == status


def test_a_form_whose_process_died_is_not_done_again_and_old_results_go(admin):
    form = token(admin) | {"name": "robot"}
    admin.post("/keys", form)
    Submission.objects.update(result=None, leased_until=timezone.now() - timedelta(days=2))
    page = admin.post("/keys", form, headers={"Accept": "text/html"})
    assert page.status_code == 409 and "<p>This was sent already, but" in page.text
    admin.post("/keys", form | {"name": "other"})
    assert (ApiKey.objects.count(), Submission.objects.count()) == (2, 1)


@pytest.mark.django_db(transaction=True)
def test_copies_that_arrive_at_once_share_one_result(admin, area_set):
    form, start = token(admin) | {"names": "Van 1\nVan 2"}, threading.Barrier(4)

    def send(_):
        (browser := Client(enforce_csrf_checks=True)).cookies = deepcopy(admin.cookies)
        start.wait()
        try:
            page = browser.post(f"/sets/{area_set.pk}/devices/add", form, follow=True)
            return page.redirect_chain[0], page.text.count("data:image/svg")
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as threads:
        [(_, codes)] = set(threads.map(send, range(4)))
    assert codes == area_set.devices.count() == 2
