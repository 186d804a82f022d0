from datetime import date
from zoneinfo import ZoneInfo

import pytest

from areas.catalog.models import AreaSet
from areas.presence import wording
from areas.presence.event_types import TYPES, End, LeftOut, Miss, Start, Type
from areas.webhooks.notices.message_text import Writer

AUCKLAND, TODAY = ZoneInfo("Pacific/Auckland"), date(2031, 7, 3)


def event(kind, reason="", time="2031-07-02T20:00:00Z", device="{Van}"):
    area = None if kind in ("silent", "back") else {"name": "Depot"}
    named = device and {"name": device}
    return {"type": kind, "reason": reason, "time": time, "device": named, "area": area}


@pytest.mark.parametrize(
    ("kind", "reason", "told", "undone"),
    [
        ("enter", "", "arrived at Depot at 08:00.", "did not arrive at Depot at 08:00"),
        ("dwell", "", "was still at Depot at 08:00.", "had not stayed long at Depot at 08:00"),
        ("exit", "left", "left Depot at 08:00.", "did not leave Depot at 08:00"),
        ("exit", "timeout", "was last seen at Depot at 08:00", "did not fall silent"),
        ("exit", "deleted", "was at Depot when that area was deleted", "did not stay at Depot"),
        ("exit", "closed", "stopped counting at Depot at 08:00, because", "did not end a visit"),
        ("exit", "moved", "was no longer in Depot at 08:00, after", "did not end a visit"),
        ("enter", "opened", "was at Depot at 08:00, just after that area opened.", "did not show"),
        ("enter", "moved", "was at Depot at 08:00, after that area was drawn", "did not show"),
        ("enter", "silence", "was seen at Depot at 08:00, after a silence.", "did not come back"),
        ("missed", "elsewhere", "had not reached Depot by 08:00.", "did reach Depot by 08:00"),
        ("missed", "silent", "was not seen at Depot by 08:00.", "did reach Depot by 08:00"),
        ("silent", "", "has gone silent. Its last report came at 08:00.", "did not go silent"),
        ("back", "", "began to report again at 08:00.", "did not come back"),
    ],
)
def test_every_event_has_its_words(kind, reason, told, undone):
    one = event(kind, reason)
    assert wording.sentence(one, AUCKLAND, TODAY).startswith(f"{{Van}} {told}")
    assert wording.correction(one, AUCKLAND, TODAY).startswith(f"Correction: {{Van}} {undone}")
    assert wording.crowd(one, one, 1200, False, AUCKLAND, TODAY).startswith("1,200 devices ")


def test_a_parked_device_that_keeps_falling_silent_did_not_come_and_go():
    run = [event("enter", "silence"), event("exit", "timeout")] * 2
    assert wording.flapping(run, AUCKLAND, TODAY).startswith("{Van} was seen on and off at Depot")


def test_another_day_is_named_by_the_sets_calendar():
    late = event("enter", time="2031-07-02T11:59:00Z")
    assert wording.sentence(late, AUCKLAND, TODAY).endswith("at 23:59 on Wednesday 2 July.")


def test_a_miss_of_no_one_device_is_corrected():
    text = wording.correction(event("missed", "silent", device=None), AUCKLAND, TODAY)
    assert text.startswith("Correction: one of the expected devices did reach Depot by 08:00")


@pytest.mark.parametrize("kind", Type.values)
def test_no_type_or_reason_lacks_its_sentences(kind):
    misses = Miss.values + LeftOut.values
    reasons = {"enter": ["", *Start.values], "exit": End.values, "missed": misses}.get(kind, [""])
    assert set(TYPES[kind].by_reason) == set(reasons)
    for reason in reasons:
        one = event(kind, reason)
        told = [
            wording.sentence(one, AUCKLAND, TODAY),
            wording.correction(one, AUCKLAND, TODAY),
            wording.crowd(one, one, 2, False, AUCKLAND, TODAY),
        ]
        if kind == "missed" and reason in Miss.values:
            told.append(wording.sentence(one | {"device": None}, AUCKLAND, TODAY))
        assert all("08:00" in text for text in told)


@pytest.mark.parametrize("count", [1, 20])
def test_a_miss_that_the_servers_clock_brought_early_is_not_put_down_to_a_late_report(db, count):
    misses = [event("missed", "silent", device=f"Van {n}") for n in range(count)]
    for number, miss in enumerate(misses):
        miss["device"]["id"], miss["area"]["id"] = number, 1
    retracted = {"type": "retracted", "timestamp": "2031-07-02T19:00:00Z"}
    [line] = Writer(AreaSet(name="city")).events([retracted | {"data": m} for m in misses]).lines
    assert line.startswith("Correction: the server's clock was ahead") and "did reach" not in line
