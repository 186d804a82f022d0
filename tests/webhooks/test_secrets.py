import re
from datetime import timedelta

import pytest
import standardwebhooks
from django.utils import timezone

from areas.credentials import maintenance, sealing, tasks
from areas.credentials.models import Loan, SealingKey
from areas.filters import vault
from areas.webhooks import actions
from areas.webhooks.delivering import deliver_due
from areas.webhooks.models import Attempt, Delivery, OldSecret, Webhook
from areas.webhooks.tasks import sweep
from sbfweb.serving import hosts
from tests.webhooks.conftest import page_of, route_of
from tests.world import run

RIGHT, WRONG = "r" * 32, "w" * 32


@pytest.fixture(autouse=True)
def key_file(db, settings, tmp_path, monkeypatch):
    """A started service, whose worker for reports answers at once."""
    settings.DATA_DIR, settings.SHARED_DATABASE = tmp_path, False
    (file := tmp_path / "key-secret").write_text(RIGHT)
    monkeypatch.setattr(sealing, "wake", lambda _: tasks.keep())
    monkeypatch.setattr(sealing, "_PATIENCE", timedelta())
    hosts.check_key_secret()
    return file


@pytest.fixture
def verifying(hook, receiver):
    """Sends a message, and tells for each secret whether a receiver with it would accept that."""

    def fits(secret):
        seen = receiver.requests[-1]
        try:
            return bool(standardwebhooks.Webhook(secret).verify(seen.body, seen.headers))
        except standardwebhooks.WebhookVerificationError:
            return False

    def send(*secrets):
        receiver.requests.clear()
        actions.send_test(hook)
        deliver_due(hook.pk)
        return [fits(secret) for secret in secrets]

    return send


def replace(editor, hook, **body):
    return editor.post(f"{route_of(hook)}/secret", body, format="json")


def test_secret_is_stored_sealed_and_the_api_still_gives_it(hook, editor, verifying):
    assert hook.secret[6:] not in str(Webhook.objects.values().get())
    assert editor.get(route_of(hook)).json()["secret"] == hook.secret
    assert verifying(hook.secret) == [True]


def test_both_secrets_sign_until_the_overlap_ends(hook, editor, verifying, clock):
    clock(start := timezone.now())
    new = replace(editor, hook).json()["secret"]
    assert editor.get(route_of(hook)).json()["secret"] == new != hook.secret
    clock(start + timedelta(hours=23, minutes=59))
    assert verifying(hook.secret, new) == [True, True]
    clock(start + timedelta(hours=24))
    assert verifying(hook.secret, new) == [False, True]
    sweep()
    assert not OldSecret.objects.exists()


def test_asking_again_keeps_the_first_secret_and_no_overlap_ends_all(hook, editor, verifying):
    made = [replace(editor, hook).json()["secret"] for _ in range(5)]
    for bad in ({}, {"overlap_hours": -1}, {"overlap_hours": 169}, {"hours": 0}):
        assert replace(editor, hook, **bad).status_code == 400
    assert verifying(hook.secret, made[-1]) == [True, True]
    last = replace(editor, hook, overlap_hours=0).json()["secret"]
    assert verifying(hook.secret, made[-1], last) == [False, False, True]


def test_dashboard_replaces_the_secret(hook, editor, verifying):
    refused = editor.post(f"{page_of(hook)}secret/", {"overlap_hours": "x"}, follow=True)
    assert "The secret was not replaced" in refused.text
    shown = editor.post(f"{page_of(hook)}secret/", {"overlap_hours": 2}, follow=True)
    assert "no-store" in shown["Cache-Control"]
    assert verifying(hook.secret, re.search(r"whsec_[\w+/=]+", shown.text)[0]) == [True, True]
    assert hook.secret not in shown.text and "old secret too until" in shown.text


def test_host_with_the_key_secret_needs_no_worker(hook, editor, monkeypatch):
    monkeypatch.setattr(sealing, "wake", lambda _: None)
    assert editor.get(route_of(hook)).json()["secret"] == hook.secret


def test_host_without_the_key_secret_borrows_and_generates_none(
    hook, verifying, key_file, settings, monkeypatch
):
    def worker(_):
        settings.KEY_SECRET = RIGHT
        tasks.keep()
        settings.KEY_SECRET = ""

    key_file.unlink()
    monkeypatch.setattr(sealing, "wake", worker)
    assert verifying(hook.secret) == [True]
    assert Loan.objects.get().grant and not key_file.exists()


@pytest.mark.parametrize(("text", "cause"), [(None, "is missing"), (WRONG, "is not the one")])
def test_missing_or_wrong_key_is_named_and_loses_no_delivery(
    hook, happen, receiver, editor, key_file, clock, caplog, text, cause
):
    key_file.write_text(text) if text else key_file.unlink()
    with pytest.raises(vault.KeySecretError, match=cause):
        hosts.check_key_secret()
    happen()
    assert not deliver_due(hook.pk) and not Attempt.objects.exists()
    assert cause in caplog.text and key_file.exists() == bool(text)
    assert "SBFWEB_KEY_SECRET" in editor.get(page_of(hook)).text
    shown = editor.get(route_of(hook)).json()
    assert shown["secret"] is None and "SBFWEB_KEY_SECRET" in shown["problem"]

    clock(timezone.now() + timedelta(days=4))
    key_file.write_text(RIGHT)
    deliver_due(hook.pk)
    [seen] = receiver.requests
    standardwebhooks.Webhook(hook.secret).verify(seen.body, seen.headers)
    assert (Delivery.objects.get().state, Webhook.objects.get().problem) == ("delivered", "")


def test_key_secret_may_be_chosen_anew_while_nothing_is_stored(settings):
    settings.KEY_SECRET = WRONG
    hosts.check_key_secret()
    assert sealing.unseal(sealing.seal("hush")) == "hush"


def test_rotation_covers_new_and_old_secrets(hook, editor, verifying, settings):
    new, leaked = replace(editor, hook).json()["secret"], SealingKey.objects.get().public
    late = sealing.seal("sealed during the change")
    run("rotate_key_secret")
    assert leaked not in str([*Webhook.objects.values(), *OldSecret.objects.values()])
    assert verifying(hook.secret, new) == [True, True]
    assert sealing.unseal(late) == "sealed during the change"
    settings.KEY_SECRET = RIGHT
    with pytest.raises(vault.KeySecretError):
        maintenance.keep()


def test_nothing_but_a_sealing_key_is_lent():
    other = vault.seal(b"k" * 32, b"a header")
    Loan.objects.create(
        key=SealingKey.objects.create(pk=0, public="a header", private=other), borrower="09" * 32
    )
    tasks.keep()
    assert Loan.objects.get().grant is None
