import pytest
from django.core.management import call_command

from areas.accounts.models import Change
from areas.credentials import maintenance
from areas.webhooks.models import Webhook
from tests.notices.conftest import attempt_of_test
from tests.webhooks.conftest import logged_in

TOKEN = "123:madeUpToken"
TELEGRAM = {"service": "telegram", "destination": {"token": TOKEN, "chat": "5"}}


@pytest.fixture
def api(fleet):
    return f"/api/v1/sets/{fleet.set.pk}/notices"


@pytest.fixture(autouse=True)
def sealing_key(db, settings, tmp_path):
    settings.DATA_DIR, settings.SHARED_DATABASE = tmp_path, False
    (tmp_path / "key-secret").write_text("r" * 32)
    maintenance.keep()


def test_a_destination_is_stored_encrypted_and_never_shown(fleet, api, admin_login):
    added = admin_login.post(api, TELEGRAM, format="json")
    assert (added.status_code, added.json()["goes_to"]) == (201, "Telegram")
    assert added.json()["event_types"] == ["back", "enter", "missed", "silent"]
    one, pages = f"{api}/{added.json()['id']}", api.removeprefix("/api/v1")
    own = f"{pages}/{added.json()['id']}/"
    shown = [admin_login.get(url) for url in (api, one, f"{pages}/", own, f"{own}destination/")]
    shown.append(admin_login.post(f"{own}destination/", {"token": TOKEN, "chat": "no chat"}))
    assert {page.status_code for page in shown} == {200} and "A chat id is" in shown[-1].text
    stored = [*Webhook.objects.values(), *Change.objects.values()]
    assert "madeUp" not in f"{added.text} {[page.text for page in shown]} {stored}"


def test_a_destination_outlives_a_change_of_the_key_secret(fleet, notice):
    before = Webhook.objects.get().sealed_destination
    call_command("rotate_key_secret")
    assert Webhook.objects.get().sealed_destination[:64] != before[:64]
    assert attempt_of_test(fleet, notice).error == ""


def test_an_editor_chooses_what_it_tells_but_not_where_it_goes(api, notice):
    editor, one = logged_in("editor"), f"{api}/{notice.pk}"
    assert editor.patch(one, {"event_types": ["exit"]}, format="json").status_code == 200
    assert editor.patch(one, {"destination": {}}, format="json").status_code == 400
    assert editor.patch(one, {"service": "slack"}, format="json").json()["service"] == "email"
    assert editor.delete(one).status_code == 403


def test_the_webhooks_routes_know_no_notice(fleet, notice, admin_login):
    hooks = f"/sets/{fleet.set.pk}/webhooks"
    assert admin_login.get(f"/api/v1{hooks}").json()["results"] == []
    assert "There are no webhooks" in admin_login.get(f"{hooks}/").text
    one = f"{hooks}/{notice.pk}"
    answers = [getattr(admin_login, verb)(f"/api/v1{one}") for verb in ("get", "patch", "delete")]
    for action in ("test", "secret"):
        answers += [
            admin_login.post(f"/api/v1{one}/{action}"),
            admin_login.post(f"{one}/{action}/"),
        ]
    assert {answer.status_code for answer in answers} == {404}


def test_the_log_gives_each_event_in_words_and_sends_one_again(
    fleet, api, notice, mail, admin_login
):
    fleet.happen("missed", None)
    log = f"{api}/{notice.pk}/deliveries"
    [delivery] = admin_login.get(log).json()["results"]
    assert delivery["text"] == "None of the expected devices had reached Zoo by 07:50."
    assert admin_login.post(f"{log}/{delivery['id']}/resend").status_code == 202
    fleet.work()
    assert [message["Subject"] for message in mail.messages] == [delivery["text"]] * 2
