import logging
import socket
import threading
import time
from contextlib import suppress

import pytest
from aiosmtpd.smtp import AuthResult
from django.urls import resolve

from areas.common.errors import Refusal
from areas.webhooks import actions, outbound
from tests.mail import MailServer, text_of
from tests.notices.conftest import attempt_of_test

PASSWORD = "correct horse"
pytestmark = pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")


def add(fleet, server, **changes):
    return actions.add_notice(fleet.set, "email", server.destination(**changes))


def check_login(server, session, envelope, mechanism, login):
    refusal = f"535 5.7.8 {login.password.decode()} is wrong"
    right = (login.login, login.password) == (b"ann", PASSWORD.encode())
    return AuthResult(success=right, handled=False, message=None if right else refusal)


def test_an_arrival_is_a_sentence_in_the_sets_zone_with_a_link(fleet, notice, mail):
    event = fleet.happen()
    [message] = mail.messages
    page = f"/sets/{fleet.set.pk}/devices/{event.device_id}"
    assert message["Subject"] == "Van 3 arrived at Zoo at 07:50."
    assert (
        text_of(message) == f"Van 3 arrived at Zoo at 07:50.\ncity: https://geo.example.org{page}"
    )
    assert (message["To"], message["From"]) == ("ann@example.org", "sbfweb <fleet@example.org>")
    assert resolve(page).url_name == "device"
    assert notice.deliveries.get().state == "delivered"


@pytest.mark.parametrize(
    "name", ["x\r\nBcc: eve@example.org", "=?utf-8?q?x=0D=0ABcc:_eve?=", "Zoë\u2028Bcc: eve"]
)
def test_a_name_adds_no_header(fleet, notice, mail, name):
    fleet.happen(device=name)
    [message] = mail.messages
    assert mail.recipients == [["ann@example.org"]] and "Bcc" not in message
    assert message["Subject"].replace("\u200b", "").startswith(" ".join(name.split()))


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_login_goes_encrypted_and_a_wrong_one_is_not_repeated(
    fleet, network, tls, security, caplog
):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.CRITICAL, "mail.log")  # the test's own server
    caplog.handler.setLevel(logging.DEBUG)
    starts = security == "starttls"
    options = {"tls_context" if starts else "ssl_context": tls, "auth_require_tls": starts}
    with MailServer(authenticator=check_login, auth_required=True, **options) as server:
        network.own.append(("127.0.0.1", server.port))
        login = {"host": "mail.test", "security": security, "user": "ann"}
        right = attempt_of_test(fleet, add(fleet, server, **login, password=PASSWORD))
        wrong = attempt_of_test(fleet, add(fleet, server, **login, password="battery staple"))
        network.names["other.test"] = ["127.0.0.1"]
        other = add(fleet, server, **login | {"host": "other.test"}, password=PASSWORD)
        assert "certificate was refused" in attempt_of_test(fleet, other).error
    assert (right.error, len(server.messages)) == ("", 1)
    assert "refused the user name or password" in wrong.error and "535 5.7.8" in wrong.error
    assert "staple" not in wrong.error + wrong.reply + caplog.text


def test_no_mail_goes_unencrypted_when_encryption_was_asked_for(fleet, mail):
    starttls, tls = (add(fleet, mail, security=security) for security in ("starttls", "tls"))
    assert "does not offer STARTTLS" in attempt_of_test(fleet, starttls).error
    assert "check the port and the encryption" in attempt_of_test(fleet, tls).error
    assert not mail.messages


def test_one_unknown_recipient_does_not_repeat_the_mail_to_the_others(fleet, mail):
    mail.unknown = {"bob@example.org"}
    both = attempt_of_test(fleet, add(fleet, mail, to="Ann <ann@example.org>; bob@example.org"))
    assert (both.error, both.reply) == ("", "The mail server refused bob@example.org.")
    assert mail.recipients == [["ann@example.org"]]
    alone = attempt_of_test(fleet, add(fleet, mail, to="bob@example.org"))
    assert "refused every recipient" in alone.error and "550 5.1.1" in alone.error


def test_a_name_that_turns_private_is_refused_when_sending(fleet, mail, network, settings):
    notice = add(fleet, mail, host="mail.test")  # not known yet
    settings.WEBHOOK_ALLOW_PRIVATE, network.names["mail.test"] = [], ["127.0.0.1"]
    assert "private" in attempt_of_test(fleet, notice).error
    assert network.dialled == []
    with pytest.raises(Refusal, match="private"):
        add(fleet, mail, host="mail.test")


@pytest.mark.parametrize(
    ("part", "pause", "cause"),
    [
        (b"", 0.05, "not finish"),
        (b"220-x\r\n", 0.05, "not finish"),
        (b"220-x\r\n" * 999, 0, "long"),
    ],
    ids=["silent", "dripping", "endless"],
)
def test_a_server_that_never_ends_is_cut_off(fleet, mail, network, monkeypatch, part, pause, cause):
    monkeypatch.setattr(outbound, "MAX_SECONDS", 0.5)
    done = threading.Event()

    def serve():
        with listener.accept()[0] as peer, suppress(OSError):
            while not done.wait(pause):
                peer.sendall(part)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        network.own.append(listener.getsockname())
        threading.Thread(target=serve, daemon=True).start()
        notice, start = add(fleet, mail, port=str(listener.getsockname()[1])), time.monotonic()
        error = attempt_of_test(fleet, notice).error
        done.set()
    assert cause in error and time.monotonic() - start < 10


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"to": "ann"}, "Send to"),
        ({"to": "ann@example.org bob@example.org"}, "commas"),
        ({"to": "ann@example.org\nBcc: eve@example.org"}, "one line"),
        ({"sender": ""}, "missing"),
        ({"host": "smtp://mail.test/"}, "only its name"),
        ({"port": "99999"}, "Port"),
        ({"user": "ann"}, "both"),
        ({"user": "ann", "password": PASSWORD}, "unencrypted"),
        ({"pgpkey": "key.asc"}, "unknown field"),
    ],
)
def test_a_wrong_destination_is_refused_with_its_cause(fleet, mail, changes, cause):
    with pytest.raises(Refusal, match=cause):
        add(fleet, mail, **changes)
