"""Deliveries in words: one sentence, or a digest that fits every service's limit."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import date, datetime
from typing import Any, NamedTuple

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.common.names import natural_key
from areas.common.tokens import public_url
from areas.presence import wording
from areas.presence.clocks import TOLERANCE
from areas.presence.event_types import ALERTS, TYPES, URGENT, LeftOut, Type
from areas.webhooks.notices.destinations import Escape, Message

Body = dict[str, Any]
"""A delivery's JSON."""

MOST_LINES = 12
MOST_CHARACTERS = 1_000
"""Of a whole message. Pushover takes 1,024, and the others more."""
MOST_MISSES_NAMED = 200
"""Of one deadline. More are counted in one message, since their names would be a flood."""
_LONGEST_NAME = 100
_FLAPS = 4
_KEPT_FREE = 40  # for the last line, which counts the rest
_TEST = "This is a test. Notices from sbfweb will arrive here."


class _Line(NamedTuple):
    text: str
    bodies: list[Body]


class Writer:
    def __init__(self, area_set: AreaSet, escape: Escape = str) -> None:
        self._escape, self._zone = escape, area_set.zone
        self._today = timezone.now().astimezone(self._zone).date()
        self._set_name, self._home = self._name(area_set.name), f"/sets/{area_set.pk}/"
        self._address = public_url()
        self._room = MOST_CHARACTERS - len(self._set_name + self._address) - 60 - _KEPT_FREE

    def sentence(self, body: Body) -> str:
        if body["type"] == "test":
            return _TEST
        if body["type"] == "timesheet":
            first, last = (date.fromisoformat(body["data"][end]) for end in ("from", "to"))
            return f"The timesheet from {wording.day(first)} to {wording.day(last)} is ready."
        if _was_too_early(body):
            told = wording.sentence(self._escaped(body), self._zone, self._today)
            return f"{wording.TOO_EARLY} {told}"
        word = wording.correction if body["type"] == "retracted" else wording.sentence
        return word(self._escaped(body), self._zone, self._today)

    def events(self, bodies: list[Body], unread: int = 0) -> Message:
        """`unread` counts older events, which are left out."""
        if len(bodies) == 1 and not unread:
            title = self.sentence(bodies[0])
            lines = [title]
        else:
            told, total = self._fit(self._lines(bodies)), len(bodies) + unread
            lines = [line.text for line in told]
            if rest := total - sum(len(line.bodies) for line in told):
                lines.append(f"And {rest:,} more {'event' if rest == 1 else 'events'}.")
            what = TYPES[kind].topic if (kind := bodies[0]["type"]) in URGENT else "events"
            misses = (body["data"] for body in bodies if body["data"]["type"] == Type.MISSED)
            if any(miss["reason"] in LeftOut.values for miss in misses):
                what = "missed or unknown arrivals"
            title = f"{total:,} {what} in {self._set_name}"
        return Message(title, lines, self._set_name, self._address + self._page(bodies))

    def fitting(self, misses: list[Body]) -> list[int]:
        """The places of those that one message can tell of, with none left to "and more"."""
        told = {id(body) for line in self._fit(self._lines(misses)) for body in line.bodies}
        return [index for index, body in enumerate(misses) if id(body) in told]

    def _lines(self, bodies: list[Body]) -> list[_Line]:
        """A sentence for each if they fit; or else flapping, and then crowds, are summed up."""
        bodies = sorted(bodies, key=lambda body: (_rank(body), _time(body)))
        flapping = [run for run in _grouped(bodies, _flap) if len(run) >= _FLAPS and _flap(run[0])]
        in_flaps = {id(body) for run in flapping for body in run}
        others = [body for body in bodies if id(body) not in in_flaps]
        if len(others) + len(flapping) <= MOST_LINES:
            lines = [_Line(self.sentence(body), [body]) for body in others]
            lines += [self._flapped(run) for run in flapping]
            if self._fit(lines) == lines:
                return lines
        if len(flapping) > MOST_LINES // 4:  # a whole fleet's day, rather than a few bad fixes
            flapping, others = [], bodies
        crowds = _grouped(others, _crowd)
        # A miss may take a whole message for its names, since the next has one of its own.
        shares = 1 if bodies[0]["type"] in URGENT else min(len(crowds + flapping), MOST_LINES)
        lines = [self._crowded(crowd, self._room // shares) for crowd in crowds[:MOST_LINES]]
        return lines + [self._flapped(run) for run in flapping]

    def _fit(self, lines: list[_Line]) -> list[_Line]:
        count, used = 1, len(lines[0].text) if lines else 0
        for line in lines[1:MOST_LINES]:
            if (used := used + len(line.text) + 1) > self._room:
                break
            count += 1
        return lines[:count]

    def _flapped(self, run: list[Body]) -> _Line:
        events = [self._escaped(body) for body in run]
        return _Line(wording.flapping(events, self._zone, self._today), run)

    def _crowded(self, crowd: list[Body], room: int) -> _Line:
        if len(crowd) == 1:
            return _Line(self.sentence(crowd[0]), crowd)
        first, last = self._escaped(crowd[0]), self._escaped(crowd[-1])
        devices = (body["data"]["device"] for body in crowd)
        names = sorted({device["name"] for device in devices if device}, key=natural_key)
        too_early = _was_too_early(crowd[0])
        undone = crowd[0]["type"] == "retracted" and not too_early
        start = wording.crowd(first, last, len(names), undone, self._zone, self._today)
        start = f"{wording.TOO_EARLY} {start}" if too_early else start
        shown = self._first_of(names, room - len(start) - len(" and 1,000 more. "))
        if crowd[0]["type"] in URGENT and len(shown) < len(names) <= MOST_MISSES_NAMED:
            named = set(names[: len(shown)])  # the others wait for the next message
            if part := [body for body in crowd if body["data"]["device"]["name"] in named]:
                return self._crowded(part, room)
        rest = f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else ""
        return _Line(f"{start}: {', '.join(shown)}{rest}." if shown else f"{start}.", crowd)

    def _first_of(self, names: list[str], room: int) -> list[str]:
        shown = []
        for name in map(self._name, names):
            if (room := room - len(name) - 2) < 0:
                break
            shown.append(name)
        return shown

    def _escaped(self, body: Body) -> Body:
        event: Body = body["data"]
        named = [part for part in ("device", "area") if event[part]]
        return event | {part: {"name": self._name(event[part]["name"])} for part in named}

    def _name(self, name: str) -> str:
        """Cut before it is escaped, so that no escape is cut in two."""
        text, length = self._escape(name), min(len(name), _LONGEST_NAME)
        while len(text) > _LONGEST_NAME:
            length -= 1
            text = self._escape(name[:length]) + "…"
        return text

    def _page(self, bodies: list[Body]) -> str:
        if bodies[0]["type"] == "timesheet":
            return "{}timesheet?first={from}&last={to}".format(self._home, **bodies[0]["data"])
        devices = {_id(body, "device") for body in bodies}
        if len(devices) == 1 and (device := devices.pop()):
            return f"{self._home}devices/{device}"
        return self._home


def _grouped(bodies: Iterable[Body], key: Callable[[Body], Hashable]) -> list[list[Body]]:
    groups = defaultdict(list)
    for body in bodies:
        groups[key(body)].append(body)
    return list(groups.values())


def _id(body: Body, part: str) -> int | None:
    return int(named["id"]) if (named := body["data"].get(part)) else None


def _time(body: Body) -> datetime:
    return datetime.fromisoformat(body["data"]["time"])


def _was_too_early(body: Body) -> bool:
    """No late report undid it, but the mending of a clock that had leapt."""
    if body["type"] != "retracted":
        return False
    return _time(body) > datetime.fromisoformat(body["timestamp"]) + 2 * TOLERANCE


def _rank(body: Body) -> int:
    """What must not be lost in "and 30 more" comes first."""
    if body["type"] == "retracted":
        return 0 if body["data"]["type"] in URGENT else 2
    return 1 if body["type"] in ALERTS and body["type"] not in URGENT else 3


def _flap(body: Body) -> Hashable:
    if body["type"] in (*URGENT, "retracted"):
        return None
    return _id(body, "device"), _id(body, "area")


def _crowd(body: Body) -> Hashable:
    event = body["data"]
    if not event["device"]:
        return id(body)
    deadline = event["time"] if event["type"] in URGENT else None
    # Every miss is corrected in the same words, whatever its reason.
    too_early = _was_too_early(body)
    reason = "" if body["type"] == "retracted" and deadline and not too_early else event["reason"]
    return body["type"], event["type"], _id(body, "area"), reason, deadline, too_early
