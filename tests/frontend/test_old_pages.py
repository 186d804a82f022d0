"""A page that was opened earlier undoes nothing, and a refusal is a sentence."""

from datetime import timedelta
from html import unescape

import pytest
from django.utils import timezone

from areas.api.management import sets as set_routes
from areas.catalog.models import AreaSet
from areas.footfall.models import Sensor
from areas.mqtt.actions import broker_of, save_broker
from areas.presence.decryption import read_pending
from areas.presence.erasing import enforce_retention
from areas.webhooks.actions import add_webhook, change_webhook
from tests.access.test_routes import address, client_of, world  # noqa: F401
from tests.frontend.pages import form_on
from tests.frontend.test_sets import editor, root  # noqa: F401
from tests.webhooks.conftest import network  # noqa: F401
from tests.world import ZOO, around, report

# ruff: noqa: F811
SET = "/sets/<set_id>/"
HOOK = "https://receiver.example.org/"
EDITS = [
    # The route; a field with their value and mine; and another change of mine.
    (SET + "settings", "retention_days", "365", "400", {"name": ["town"]}),
    (SET + "privacy/encryption", "rebuild_interval", "3600", "21600", {}),
    (SET + "devices/<device_id>", "group", "North", "South", {"name": ["lorry"]}),
    (SET + "devices/groups/<group_id>", "name", "East", "West", {}),
    (SET + "devices/join/<link_id>", "cap", "7", "8", {"last_day": ["2999-01-01"]}),
    (SET + "expectations/<expectation_id>/", "by", "09:00", "10:00", {"days": ["sun"]}),
    (SET + "webhooks/<webhook_id>/", "url", HOOK + "a", HOOK + "b", {"event_types": ["exit"]}),
    (SET + "notices/<notice_id>/", "name", "Desk", "Night", {"one_by_one": ["on"]}),
    (SET + "notices/<notice_id>/destination/", "chat", "7", "8", {}),
    (SET + "home-assistant/", "username", "one", "two", {"topic_prefix": ["vans"]}),
    (SET + "footfall/settings", "crowd", "200", "300", {"period": ["3600"]}),
    ("/users/<user_id>", "role", "editor", "admin", {}),
]


def test_every_edit_keeps_a_later_save_and_shows_a_conflict(world):
    admin = client_of(world, "admin")
    Sensor.objects.all().delete()  # they fix the footfall settings
    for route, field, theirs, mine, other in EDITS:
        url = address(route, world.ids)
        old = form_on(admin.get(url), field)
        assert admin.post(url, old | {field: theirs}).status_code == 302, route
        assert admin.post(url, old | other).status_code == 302, route
        conflict = admin.post(url, old | other | {field: mine})
        assert "they saved “" in conflict.text, route
        assert form_on(admin.get(url), field).items() >= {field: [theirs], **other}.items(), route
        assert admin.post(url, form_on(conflict, field)).status_code == 302, route
        assert form_on(admin.get(url), field).items() >= {field: [mine], **other}.items(), route


def test_a_conflict_names_the_field_and_both_values_and_loses_no_typing(editor, root):
    old = form_on(editor.get(root + "settings"), "name")
    AreaSet.objects.update(report_interval=300, geocookies=True)
    page = editor.post(root + "settings", old | {"report_interval": 10, "purpose": "Timing"})
    said = "Devices report: they saved “Every 5 min”, and you entered “Every 10 s”."
    assert said in unescape(page.text) and AreaSet.objects.get().purpose == ""
    editor.post(root + "settings", form_on(page, "name"))
    saved = AreaSet.objects.values_list("report_interval", "purpose", "geocookies").get()
    assert saved == (10, "Timing", True)


def test_a_picker_is_compared_by_what_is_chosen_however_it_is_sent(editor, area_set, van, root):
    zoo, park = area_set.areas.values_list("pk", flat=True)
    hook = add_webhook(area_set, url=HOOK, area_ids=[zoo, park])
    url = f"{root}webhooks/{hook.pk}/"
    old = form_on(editor.get(url), "url")
    change_webhook(hook, area_ids=[zoo])
    editor.post(url, old | {"area_ids": f"{park}.{zoo}", "device_ids": van.device.pk})
    hook.refresh_from_db()
    assert (hook.area_ids, hook.device_ids) == ([zoo], [van.device.pk])
    page = editor.post(url, old | {"area_ids": park})
    assert "Areas: they saved “Zoo”, and you entered “Park”." in page.text


def test_a_password_does_not_go_to_a_host_that_someone_else_has_just_named(as_role, area_set, root):
    save_broker(area_set, host="one.example.org", username="sbfweb")
    admin, url = as_role("admin"), root + "home-assistant/"
    old = form_on(admin.get(url), "host")
    save_broker(area_set, host="two.example.org")
    page = admin.post(url, old | {"password": "for the first"}).text
    assert "Host: they saved “two.example.org”." in page and "Type this again" in page
    assert not broker_of(area_set).has_password


def test_a_patch_keeps_what_another_wrote_after_it_read_the_set(editor, area_set, monkeypatch):
    save = set_routes.sets.save_set

    def overtaken(*arguments, **options):
        AreaSet.objects.update(retention_days=365)
        save(*arguments, **options)

    monkeypatch.setattr(set_routes.sets, "save_set", overtaken)
    reply = editor.patch(f"/api/v1/sets/{area_set.pk}", {"name": "town"}, "application/json")
    assert AreaSet.objects.values_list("name", "retention_days").get() == ("town", 365)
    assert reply.json()["retention_days"] == 365


def test_lowering_the_retention_first_says_what_will_go(editor, area_set, built, van, root):
    van.send(report(built, ZOO))
    read_pending()
    then = timezone.now() - timedelta(days=40)
    area_set.visits.update(received_at=then)
    area_set.outcomes.update(received_at=then)
    area_set.events.update(created_at=then)
    url = root + "settings"
    form = form_on(editor.get(url), "name")
    assert "Nothing is that old yet" in editor.post(url, form | {"retention_days": 50}).text
    page = editor.post(url, form | {"retention_days": 30, "erase_after": 50})
    assert "within minutes: 1 visit, 1 event and 1 report result." in page.text
    assert AreaSet.objects.get().retention_days == 90
    editor.post(url, form_on(page, "name") | {"erase_after": 30})
    enforce_retention()
    assert not area_set.visits.exists()


@pytest.mark.parametrize(
    ("wrong", "sentence"),
    [
        ({"name": " "}, "Name cannot be empty."),
        ({"name": "x" * 201}, "Name can have at most 200 characters."),
        ({"priority": None}, "Priority cannot be empty."),
        ({"priority": 10**7}, "Priority must be at most 1000000."),
        ({"ends_on": "20270-01-01"}, "Last day must be a date, with a year of four digits."),
    ],
)
def test_the_editor_is_refused_in_a_sentence_and_a_program_as_before(
    editor, area_set, wrong, sentence
):
    body = {"properties": {"name": "Yard"} | wrong, "geometry": around(ZOO)}
    url = f"/api/v1/sets/{area_set.pk}/areas"
    person, program = (
        editor.post(url, body, "application/json", headers=headers).json()["error"]
        for headers in ({"X-Requested-With": "dashboard"}, {})
    )
    assert person == program | {"message": sentence}
    assert program["message"].startswith("properties.")


def test_a_browser_gets_a_page_for_every_refusal(editor, root):
    def said(response):
        assert "<h1>That did not work</h1>" in response.text
        return response.text

    editor.defaults["HTTP_ACCEPT"] = "text/html"
    assert "belongs to a button" in said(editor.get(root + "devices/links"))
    assert "larger than 2.5 MB" in said(editor.post("/sets/new", {"name": "x" * 3_000_000}))
    assert "SBFWEB_ALLOWED_HOSTS" in said(editor.get("/", headers={"Host": "other.example.org"}))
    page = editor.post(root + "expectations/", {"needs": "gone"}).text
    assert "That choice is not on offer any more" in page and "This cannot be empty." in page
