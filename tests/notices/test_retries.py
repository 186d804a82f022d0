"""What goes promptly, what is tried again, and for whom."""

import pytest

from areas.operations import leaps
from areas.webhooks import actions
from areas.webhooks.models import Attempt
from tests.notices.test_chats import chat  # noqa: F401
from tests.notices.test_digests import states, told
from tests.webhooks.conftest import logged_in, page_of

ANN, BOB, CAT = (f"+1555010000{digit}" for digit in "234")
UNREGISTERED = (400, '{"error":"Failed to send message: Unregistered user \\"+1555\\""}')
NO_NETWORK = (400, '{"error":"Failed to send message: java.net.UnknownHostException"}')


def test_a_correction_does_not_wait_for_the_digest(fleet, notice, mail):
    miss = fleet.happen("missed")
    fleet.happen(device="Van 1")
    fleet.happen(device="Van 2")
    fleet.announce(retracted=[miss])
    fleet.work()
    assert told(mail)[2][0].startswith("Correction: Van 3 did reach Zoo")


def test_a_correction_that_cannot_be_sent_waits_for_its_retry(fleet, notice, mail):
    event, mail.answer = fleet.happen(), "451 Try later"
    fleet.announce(retracted=[event])
    fleet.work()
    fleet.happen(device="Van 4")
    assert Attempt.objects.count() == 2


def test_a_notice_is_not_given_up_for_its_age_while_the_clock_is_in_doubt(fleet, notice, mail):
    mail.answer = "451 Try later"
    leaps.read_clock()
    fleet.happen()
    fleet.wait(days=365)
    assert states(notice) == {"pending"}


def fail_for_an_hour(fleet):
    fleet.happen("missed", "Van 1")
    fleet.happen(device="Van 2")
    for _ in range(5):
        fleet.wait(minutes=12)


@pytest.mark.parametrize("sign", ["test", "miss", "none"])
def test_a_notices_backlog_follows_its_first_success_or_two_minutes(fleet, notice, mail, sign):
    mail.answer = "451 Try later"
    fail_for_an_hour(fleet)
    mail.answer = "250 OK"
    if sign == "test":
        actions.send_test(notice)
    elif sign == "miss":
        fleet.happen("missed", "Van 9")
    fleet.wait(seconds=132 if sign == "none" else 0)
    assert states(notice) == {"delivered"}


def test_a_webhooks_backlog_follows_its_first_success(fleet, receiver):
    hook = actions.add_webhook(fleet.set, url=receiver.url, event_types=["enter", "missed"])
    receiver.answer(500)
    fail_for_an_hour(fleet)
    receiver.answer(200)
    fleet.happen()
    assert states(hook) == {"delivered"}


def test_a_message_that_always_fails_is_not_repeated_at_each_success(fleet, receiver):
    hook = actions.add_webhook(fleet.set, url=receiver.url)
    receiver.answer(500)
    fleet.happen(device="Bad")
    fleet.wait(seconds=6)

    class Picky(list):
        def __iter__(self):
            status = 500 if b"Bad" in receiver.requests[-1].body else 200
            yield f"HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n".encode()

    receiver.reply = Picky()
    for number in range(5):
        fleet.happen(device=f"Van {number}")
    assert hook.deliveries.get(state="pending").attempts.count() == 3


def test_a_backlog_keeps_to_retry_after_and_the_pages_show_that_it_waits(fleet, receiver):
    hook, editor = actions.add_webhook(fleet.set, url=receiver.url), logged_in("editor")
    receiver.answer(500, "Retry-After: 600")
    fleet.happen(device="Van 1")
    fleet.wait(minutes=10)
    receiver.answer(200)
    fleet.happen()
    listing = editor.get(f"/sets/{fleet.set.pk}/webhooks/").text
    assert "1 waiting" in listing and "delivered" not in listing
    assert "1 waiting" in editor.get(page_of(hook)).text


def test_with_digests_off_each_event_goes_at_once_but_an_outage_is_summed_up(fleet, notice, mail):
    editor, route = logged_in("editor"), f"/api/v1/sets/{fleet.set.pk}/notices/{notice.pk}"
    assert editor.get(route).json()["one_by_one"] is False
    fleet.happen(device="Van 1")
    fleet.happen(device="Van 2")
    form = {"event_types": ["enter"], "one_by_one": "on", "active": "on"}
    editor.post(f"/sets/{fleet.set.pk}/notices/{notice.pk}/", form)
    fleet.announce(fleet.event(device=name) for name in ("Van 3", "Van 4"))
    fleet.work()
    assert told(mail) == [[f"Van {number} arrived at Zoo at 07:50."] for number in range(1, 5)]
    mail.answer = "451 Try later"
    for name in "ABC":
        fleet.happen(device=name)
    mail.answer = "250 OK"
    fleet.wait(seconds=6)
    assert [len(lines) for lines in told(mail)[4:]] == [3]
    assert editor.patch(route, {"one_by_one": False}, format="json").json()["one_by_one"] is False


@pytest.mark.parametrize(
    ("case", "status", "state"),
    [
        ("pushover", 400, "failed"),
        ("pushover", 429, "failed"),
        ("pushover", 500, "pending"),
        ("slack", 403, "failed"),
        ("discord", 404, "failed"),
        ("discord", 429, "pending"),
        ("telegram", 400, "failed"),
        ("ntfy", 401, "failed"),
        ("gotify", 404, "pending"),
        ("signal", 400, "pending"),
    ],
)
def test_what_a_service_calls_final_is_not_tried_again(fleet, chat, case, status, state):  # noqa: F811
    notice = chat.add(case)
    chat.service = lambda *_: (status, "{}", None)
    fleet.announce(fleet.event(device=name) for name in "AB")
    fleet.work()
    fleet.wait(minutes=1)
    assert (states(notice), len(chat.shown)) == ({state}, 1 if state == "failed" else 2)


def test_a_mail_that_is_refused_for_good_is_not_tried_again(fleet, notice, mail):
    mail.answer = "554 No"
    fleet.happen("missed")
    assert states(notice) == {"failed"}


@pytest.fixture
def bridge(chat):  # noqa: F811
    """Signal's bridge. It gives the recipients in `faults` that answer."""
    url = f"signals://chat.test/15550100001/{ANN[1:]}/{BOB[1:]}/{CAT[1:]}"
    chat.notice, chat.faults, chat.asked = chat.add("signal", url=url), {}, []
    chat.got = {ANN: [], BOB: [], CAT: []}

    def answer(path, headers, body):
        chat.asked += body["recipients"]
        if fault := chat.faults.get(chat.asked[-1]):
            return *fault, None
        chat.got[chat.asked[-1]].append(body["message"].splitlines()[:-1])
        return 201, "{}", None

    chat.service = answer
    return chat


def test_an_unknown_signal_recipient_is_given_up_and_logged(fleet, bridge):
    bridge.faults[BOB] = UNREGISTERED
    fleet.happen()
    fleet.wait(hours=1)
    assert (bridge.asked, states(bridge.notice)) == ([ANN, BOB, CAT], {"delivered"})
    assert Attempt.objects.get().reply.startswith("It did not reach recipient 2 of 3.")


@pytest.mark.parametrize("kind", ["enter", "missed"])
def test_a_signal_retry_goes_only_to_whom_it_may_still_reach(fleet, bridge, kind):
    bridge.faults = {BOB: NO_NETWORK, CAT: UNREGISTERED}
    for name in ("Van 1", "Van 2"):
        fleet.happen(kind, name)
        fleet.wait(minutes=1)
    del bridge.faults[BOB]
    fleet.wait(minutes=3)
    ann, bob = ([line[:5] for lines in bridge.got[who] for line in lines] for who in (ANN, BOB))
    assert ann == bob == ["Van 1", "Van 2"]
    assert (bridge.asked.count(CAT), states(bridge.notice)) == (2, {"delivered"})


def test_what_only_some_recipients_got_is_corrected(fleet, bridge):
    bridge.faults[BOB] = NO_NETWORK
    fleet.announce(retracted=[fleet.happen("missed")])
    fleet.work()
    assert bridge.got[ANN][1][0].startswith("Correction: ")
