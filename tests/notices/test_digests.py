import re
from datetime import timedelta

from areas.webhooks import actions
from areas.webhooks.models import Attempt
from tests.mail import text_of


def told(mail):
    """The lines of each message, without the link."""
    return [text_of(message).splitlines()[:-1] for message in mail.messages]


def states(notice):
    return set(notice.deliveries.values_list("state", flat=True))


def test_the_first_event_goes_at_once_and_the_next_ones_together(fleet, notice, mail):
    fleet.happen(device="Van 1")
    fleet.happen(device="Van 2")
    fleet.happen("exit", device="Van 3", area="Park")
    assert told(mail) == [["Van 1 arrived at Zoo at 07:50."]]
    fleet.wait(seconds=60)
    assert told(mail)[1] == ["Van 2 arrived at Zoo at 07:50.", "Van 3 left Park at 07:50."]
    assert mail.messages[1]["Subject"] == "2 events in city"
    fleet.wait(minutes=10)
    fleet.happen(device="Van 4")
    assert told(mail)[2] == ["Van 4 arrived at Zoo at 08:01."] and states(notice) == {"delivered"}


def test_forty_vans_in_five_minutes_are_three_messages_that_name_them_all(fleet, notice, mail):
    for number in range(1, 41):
        fleet.happen(device=f"Van {number}")
        fleet.wait(seconds=7.5)
    fleet.wait(minutes=1)
    assert len(told(mail)) == 3
    assert re.findall(r"Van (\d+)", str(told(mail))) == [str(number) for number in range(1, 41)]
    assert told(mail)[2][0].startswith("32 devices arrived at Zoo between 07:51 and 07:54: Van 9, ")


def test_an_hour_of_flapping_is_a_few_lines_that_say_how_it_ended(fleet, notice, mail):
    for _ in range(30):
        for kind in ("enter", "exit"):
            fleet.happen(kind)
            fleet.wait(minutes=1)
    assert len(told(mail)) == 6  # at 0, 1, 6, 21, 36 and 51 minutes
    assert told(mail)[2] == [
        "Van 3 came and went at Zoo between 07:52 and 07:55 (4 events). "
        "In the end, Van 3 left Zoo at 07:55."
    ]


def test_a_days_outage_ends_in_one_digest_and_a_message_for_the_miss(fleet, notice, mail):
    mail.answer = "451 4.3.0 Try later"
    for hour in range(24):
        kind, area = ("enter", "exit")[hour % 2], ("Zoo", "Park")[hour // 2 % 2]
        fleet.announce(fleet.event(kind, f"Van {number}", area) for number in range(40))
        if hour == 2:
            fleet.happen("missed", "Van 7")
        fleet.wait(hours=1)
    assert Attempt.objects.count() < 60
    mail.answer = "250 OK"
    fleet.wait(hours=3)
    miss, digest = sorted(told(mail), key=len)
    assert miss == [
        "Van 7 had not reached Zoo by 09:50 on Wednesday 2 July. It was somewhere else."
    ]
    assert len(digest) == 4 and all(line.startswith("40 devices") for line in digest)
    assert max(len(text_of(message)) for message in mail.messages) <= 1000
    assert states(notice) == {"delivered"}


def test_a_digest_counts_what_it_has_no_room_for(fleet, notice, mail):
    for number in range(30):
        fleet.set.areas.create(name=f"Stop {number}", geometry=fleet.set.areas.first().geometry)
    fleet.announce(fleet.event(area=f"Stop {number}") for number in range(30))
    fleet.happen("silent", "Van 9")
    [lines] = told(mail)
    assert lines[0].startswith("Van 9 has gone silent")
    assert (len(lines), lines[-1]) == (13, "And 19 more events.")


def test_misses_do_not_wait_and_each_is_named(fleet, notice, mail):
    fleet.happen(device="Early bird")
    names = [f"Ford Transit Custom 1-ABC-{number}" for number in range(100, 140)]
    fleet.announce(fleet.event("missed", name) for name in names)
    fleet.work()
    assert len(told(mail)) == 3
    assert re.findall(r"Ford[^,.]+", str(told(mail))) == names
    assert max(len(text_of(message)) for message in mail.messages) <= 1000


def test_misses_that_cannot_be_sent_are_not_tried_without_end(fleet, notice, mail):
    mail.answer = "451 Try later"
    fleet.announce(fleet.event("missed", f"{'Long ' * 10}{number}") for number in range(40))
    fleet.work()
    assert Attempt.objects.count() == 3


def test_hundreds_of_misses_are_one_message_that_counts_them(fleet, notice, mail):
    fleet.announce(fleet.event("missed", f"Phone {number}") for number in range(250))
    fleet.work()
    [[line]] = told(mail)
    assert line.startswith("250 devices had not reached Zoo by 07:50: Phone 0, Phone 1, Phone 2")


def test_a_miss_that_was_told_is_corrected(fleet, notice, mail):
    fleet.announce(retracted=[fleet.happen("missed")])
    fleet.work()
    assert told(mail)[1] == [
        "Correction: Van 3 did reach Zoo by 07:50 or within the grace, as a late report shows."
    ]


def test_an_exit_that_is_replaced_by_its_like_is_not_denied_and_told_again(fleet, notice, mail):
    old, left_at = fleet.happen("exit"), fleet.now
    fleet.wait(minutes=10)
    fleet.announce(retracted=[old])
    new = fleet.happen("exit", time=left_at)
    assert told(mail) == [["Van 3 left Zoo at 07:50."]]
    fleet.announce(retracted=[new])
    fleet.work()
    assert told(mail)[1][0].startswith("Correction: Van 3 did not leave Zoo at 07:50")


def test_what_nobody_was_told_needs_no_correction(fleet, notice, mail):
    mail.answer = "451 Try later"
    failed, waiting = fleet.happen(), fleet.happen(device="Van 4")
    fleet.announce(retracted=[failed, waiting])
    mail.answer = "250 OK"
    fleet.wait(hours=1)
    assert told(mail) == [] and not notice.deliveries.exists()


def test_a_notice_gives_up_after_three_days(fleet, notice, mail):
    mail.answer = "451 Try later"
    fleet.announce(fleet.event(device=name) for name in "AB")
    fleet.wait(days=3, seconds=1)
    assert states(notice) == {"failed"}


def test_a_mended_destination_gets_what_waits_at_once(fleet, notice, mail):
    mail.unknown = {"ann@example.org"}
    fleet.happen()
    actions.change_webhook(notice, destination=mail.destination(to="bob@example.org"))
    fleet.work()
    assert (mail.recipients, notice.origin) == ([["bob@example.org"]], "E-mail to bob@example.org")


def test_a_test_neither_waits_nor_makes_events_wait(fleet, notice, mail):
    for _ in range(2):
        actions.send_test(notice)
        fleet.happen(time=fleet.now - timedelta(days=1))
        fleet.wait(seconds=1)
    test = ["This is a test. Notices from sbfweb will arrive here."]
    assert told(mail) == [test, ["Van 3 arrived at Zoo at 07:50 on Tuesday 1 July."], test]


def test_a_webhook_still_gets_a_message_for_each_event(fleet, receiver):
    actions.add_webhook(fleet.set, url=receiver.url)
    for number in range(5):
        fleet.happen(device=f"Van {number}")
    assert len(receiver.requests) == 5
