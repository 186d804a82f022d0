"""The reviewer is told once of what waits, and the provider can neither flood nor steer that."""

import time

import pytest

from areas.common import throttling
from areas.common.errors import Refusal
from sbfweb.witness import approvals, journal, notices
from tests.mail import mail_server, text_of  # noqa: F401
from tests.webhooks.conftest import network, receiver  # noqa: F401
from tests.witness.fake import COLUMNS, ROWS, SET, proposal


@pytest.fixture
def after(world, monkeypatch, settings):
    """Lets that many seconds pass, and the witness work."""
    settings.WEBHOOK_ALLOW_PRIVATE, now = ["127.0.0.1"], [time.time()]
    world.store.set(url="https://witness.test")
    monkeypatch.setattr(time, "time", lambda: now[0])
    monkeypatch.setattr(throttling, "monotonic", lambda: now[0])

    def after(seconds):
        now[0] += seconds
        world.tick()
        notices.send_due(world.store)

    return after


@pytest.fixture
def mail(world, after, mail_server, network):  # noqa: F811
    network.own.append(("127.0.0.1", mail_server.port))
    notices.direct(world.store, "email", mail_server.destination())
    return mail_server


def test_each_waiting_proposal_is_told_once_and_its_name_stays_text(world, after, mail):
    world.propose(named := proposal(name="@all see evil.example"))
    after(1)
    world.start(world.store.folder)
    after(9_999)
    (message,) = mail.messages
    assert message["Subject"] == "An area set waits for your review"
    assert "@\u200ball see evil.\u200bexample" in text_of(message)
    assert text_of(message).endswith("https://witness.test/review/sets/7")
    approvals.approve(world.store, SET, named.digest, journal.PAGE)
    after(9_999)
    world.propose(COLUMNS)
    after(1)
    assert ["A change to set 7" in text_of(each) for each in mail.messages] == [False, True]


def test_flood_is_rationed_and_the_last_proposal_is_still_told(world, after, mail):
    for number in range(12):
        world.propose(proposal(interval=100 + number))
        after(31)
    assert len(mail.messages) == 5
    world.propose(ROWS, 8)
    after(3600)
    assert [each["Subject"] for each in mail.messages[5:]] == ["2 area sets wait for your review"]


def test_failure_is_shown_and_tried_again_ever_later(world, after, mail):
    mail.answer = "451 Later"
    world.propose(ROWS)
    after(1)
    after(61)
    assert "SMTP 451" in notices.problem(world.store)
    mail.answer = "250 OK"
    after(61)
    assert not mail.messages
    after(61)
    assert (len(mail.messages), notices.problem(world.store)) == (1, "")


def test_chats_secret_is_neither_shown_nor_logged(world, after, receiver, caplog):  # noqa: F811
    topic = receiver.url.rpartition("/")[0] + "/s3cret"
    notices.direct(world.store, "ntfy", {"url": topic, "token": "tk_s3cret"})
    receiver.answer(401)
    world.propose(ROWS)
    after(1)
    assert "answered 401" in notices.problem(world.store) and "answered 401" in caplog.text
    assert "s3cret" not in f"{caplog.text} {notices.last_attempt(world.store)}"
    for dropped, token in (([], "tk_s3cret"), (["token"], "")):
        notices.direct(world.store, "ntfy", {"url": "", "token": ""}, dropped)
        assert notices.destination(world.store).values == {"url": topic, "token": token}


def test_bad_destination_leaves_the_old_one(world, mail):
    with pytest.raises(Refusal, match="write an address"):
        notices.direct(world.store, "email", mail.destination(to="ann"))
    assert notices.destination(world.store).name == "E-mail to ann@example.org"
