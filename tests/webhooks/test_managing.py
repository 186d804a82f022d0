import pytest
from django.utils.html import strip_tags

from areas.accounts.models import Change
from areas.webhooks import actions
from areas.webhooks.delivering import deliver_due
from areas.webhooks.models import Webhook
from tests.webhooks.conftest import logged_in
from tests.world import problem


def test_api_adds_tests_resends_changes_and_deletes(area_set, editor, receiver):
    route = f"/api/v1/sets/{area_set.pk}/webhooks"
    added = editor.post(route, {"url": receiver.url + "?token=hush"}, format="json").json()
    assert added["secret"].startswith("whsec_") and added["active"]
    one = f"{route}/{added['id']}"
    delivery = editor.post(f"{one}/test").json()
    deliver_due(added["id"])
    assert editor.post(f"{one}/deliveries/{delivery['id']}/resend").status_code == 202
    deliver_due(added["id"])
    [listed] = editor.get(f"{one}/deliveries?state=delivered").json()["results"]
    assert [attempt["status"] for attempt in listed["attempts"]] == [200, 200]
    changed = editor.patch(one, {"event_types": ["exit"]}, format="json").json()
    assert changed == {**added, "event_types": ["exit"]}
    assert editor.delete(one).status_code == 204
    assert editor.get(route).json() == {"results": [], "next": None}
    subjects = Change.objects.filter(kind="webhook").values_list("subject", flat=True)
    assert list(subjects) == [receiver.url.removesuffix("/hook")] * 5


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"url": "http://10.0.0.1/"}, "private"),
        ({"url": "ftp://hook.test/"}, "not valid"),
        ({"url": "hook.test/path"}, "not valid"),
        ({"url": "http://hook..test/"}, "not valid"),
        ({"url": "http://hook.test:99999/"}, "not valid"),
        ({"url": "http://hook.test/", "areas": [10**30]}, "not in this set"),
        ({"url": "http://hook.test/", "event_types": ["leave"]}, "event_types"),
    ],
)
def test_bad_webhook_is_refused_with_its_cause(area_set, editor, values, cause):
    response = editor.post(f"/api/v1/sets/{area_set.pk}/webhooks", values, format="json")
    assert response.status_code == 400 and cause in response.json()["error"]["message"]
    assert not Webhook.objects.exists()


def test_viewer_sees_no_secret_and_changes_nothing(area_set):
    hook = actions.add_webhook(area_set, url="https://me:hush@hook.test/hush?hush")
    viewer, pages = logged_in("viewer"), f"/sets/{area_set.pk}/webhooks/"
    for route in (pages, f"{pages}{hook.pk}/", f"/api/v1{pages[:-1]}", f"/api/v1{pages}{hook.pk}"):
        text = viewer.get(route).content.decode()
        assert "https://hook.test" in text and "hush" not in text and "whsec_" not in text
        assert viewer.post(route).status_code == 403
    for action in ("test", "secret", "delete", "deliveries/1/resend"):
        assert viewer.post(f"{pages}{hook.pk}/{action}/").status_code == 403
    assert problem(viewer.post(f"/api/v1{pages}{hook.pk}/test"))[0] == 403


def test_dashboard_shows_each_attempt_and_sends_again(area_set, editor, receiver):
    form = {"url": receiver.url, "active": "on"}
    page = editor.post(f"/sets/{area_set.pk}/webhooks/", form).url
    hook = Webhook.objects.get()
    receiver.answer(503)
    editor.post(f"{page}test/")
    deliver_due(hook.pk)
    receiver.answer(200)
    editor.post(f"{page}deliveries/{hook.deliveries.get().pk}/resend/")
    deliver_due(hook.pk)
    text = editor.get(page).content.decode()
    assert "answered 503" in text and ">delivered<" in text and hook.secret in text
    editor.post(f"{page}delete/")
    assert not Webhook.objects.exists()


def test_the_list_counts_no_deleted_device_or_area_as_a_limit(area_set, editor, van):
    areas = list(area_set.areas.all()[:2])
    limits = {"area_ids": [area.pk for area in areas], "device_ids": [van.device.pk]}
    actions.add_webhook(area_set, url="https://hook.test/", **limits)
    areas[0].delete()
    van.device.delete()
    text = strip_tags(editor.get(f"/sets/{area_set.pk}/webhooks/").text)
    assert "1 area 1 deleted" in text and "0 devices 1 deleted" in text
