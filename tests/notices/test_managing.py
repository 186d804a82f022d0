import pytest
from django.core.management import call_command

from areas.accounts.models import Change
from areas.credentials import maintenance
from areas.webhooks.actions import add_notice
from areas.webhooks.models import Webhook
from areas.webhooks.notices.services import opened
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


MAIL = {"to": "ann@example.org", "sender": "fleet@example.org", "host": "mail.test", "port": ""}
MAIL |= {"security": "starttls", "user": "fleet", "password": "madeUpPhrase"}
NTFY = {"url": "https://ntfy.sh/madeUpTopic", "token": "tk_madeUp"}


@pytest.mark.parametrize(
    ("service", "saved", "typed", "is_taken"),
    [
        ("email", MAIL, {"to": "ann@example.org, bob@example.org"}, True),
        ("email", MAIL | {"user": MAIL["password"]}, {"to": "bob@example.org"}, True),
        ("email", MAIL, {"host": "other.test", "password": "another"}, True),
        ("email", MAIL | {"user": MAIL["password"]}, {"password": "another"}, False),
        ("email", MAIL, {"host": "other.test"}, False),
        ("email", MAIL, {"port": "2525"}, False),
        ("email", MAIL, {"port": "587", "security": "tls"}, False),
        ("email", MAIL, {"user": "other"}, False),
        ("telegram", TELEGRAM["destination"], {"chat": "6"}, True),
        ("ntfy", NTFY, {"url": "https://ntfy.sh/other"}, True),
        ("ntfy", NTFY, {"url": "http://ntfy.sh/other"}, False),
        ("ntfy", NTFY, {"url": "https://chat.test/other"}, False),
        ("ntfy", NTFY, {"url": "https://chat.test/other", "token": "", "drop_token": "on"}, True),
    ],
)
def test_one_part_is_changed_alone_and_a_saved_secret_goes_to_no_other_server(
    fleet, network, admin_login, service, saved, typed, is_taken
):
    notice = add_notice(fleet.set, service, saved)
    url = f"/sets/{fleet.set.pk}/notices/{notice.pk}/destination/"
    page = admin_login.get(url)
    shown = {field.name: field.value() or "" for field in page.context["where"]}
    answer = admin_login.post(url, shown | typed)
    assert "madeUp" not in page.text + answer.text
    assert is_taken or "again: what is saved" in answer.text
    changes = {name: typed[name] for name in saved if name in typed and is_taken}
    assert opened(Webhook.objects.get()).values == saved | changes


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
