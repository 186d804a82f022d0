"""The types of event: what each is called, how it is told, and how notices treat it.

Patterns may use {device}, {area}, {at} (as in "at 08:00") and {by} (as in "by 08:00").
The server knows no position. So a sentence says what became of an area, and never that a device
stood still: it may really have come or gone just then.
"""

from collections.abc import Mapping
from typing import NamedTuple

from django.db.models import TextChoices


class Type(TextChoices):
    ENTER = "enter"
    DWELL = "dwell"
    EXIT = "exit"
    MISSED = "missed"
    SILENT = "silent"
    BACK = "back"


class Start(TextChoices):
    """Why a visit may have begun with no arrival, which is the reason of its enter."""

    OPENED = "opened"
    MOVED = "moved"
    SILENCE = "silence"


class End(TextChoices):
    """How a visit ended, which is the reason of its exit."""

    LEFT = "left"
    TIMEOUT = "timeout"
    DELETED = "deleted"
    CLOSED = "closed"
    MOVED = "moved"
    REVOKED = "revoked"


class Miss(TextChoices):
    """The reason of a miss."""

    ELSEWHERE = "elsewhere"
    SILENT = "silent"


class LeftOut(TextChoices):
    """Why a device could not be judged at a deadline. Notices tell it beside the misses."""

    UNENROLLED = "unenrolled", "Not enrolled"
    REVOKED = "revoked"


class Wording(NamedTuple):
    sentence: str
    crowd: str
    """For several devices at once. It has no full stop, since their names follow."""
    nobody: str = ""
    """For an event that has no device."""
    badge: str = ""
    """What a list shows of the reason."""
    tone: str = ""
    """The badge's class."""
    note: str = ""
    """Explains the badge, where the device and the time are shown beside it."""
    happened: str = ""
    """In place of the type's, where that would be untrue."""
    undone: str = ""
    """Likewise."""


class Traits(NamedTuple):
    label: str
    topic: str
    happened: str
    undone: str
    """What a correction says."""
    by_reason: Mapping[str, Wording]
    of_visit: bool = False
    """It has a device, an area and a visit. A program that asks for no type gets only these."""
    usual: bool = True
    """A new notice tells it, unless others are chosen."""
    urgent: bool = False
    """It waits for no digest, and goes in a message that names every device."""


TYPES: Mapping[str, Traits] = {
    Type.ENTER: Traits(
        label="A device arrives",
        topic="arrivals",
        happened="arrived",
        undone="{device} did not arrive at {area} {at}",
        by_reason={
            "": Wording("{device} arrived at {area} {at}.", "{device} arrived at {area} {at}"),
            Start.OPENED: Wording(
                "{device} was at {area} {at}, just after that area opened.",
                "{device} showed up at {area} {at}, just after it opened",
                badge="area opened",
                note="The area had just opened, so the device may have been there already.",
                happened="was seen",
                undone="{device} did not show up at {area} with its opening {at}",
            ),
            Start.MOVED: Wording(
                "{device} was at {area} {at}, after that area was drawn or moved.",
                "{device} showed up at {area} {at}, after it was drawn or moved",
                badge="area drawn or moved",
                note="The area's outline was new, so the device may have been there already.",
                happened="was seen",
                undone="{device} did not show up at {area} with its new outline {at}",
            ),
            Start.SILENCE: Wording(
                "{device} was seen at {area} {at}, after a silence.",
                "{device} reported from {area} {at}, after a silence",
                badge="after a silence",
                note="The device had been silent, so it may have been there already.",
                happened="was seen",
                undone="{device} did not come back from a silence at {area} {at}",
            ),
        },
        of_visit=True,
    ),
    Type.DWELL: Traits(
        label="A device stays a while",
        topic="long stays",
        happened="stayed",
        undone="{device} had not stayed long at {area} {at}",
        by_reason={
            "": Wording("{device} was still at {area} {at}.", "{device} stayed at {area} {at}")
        },
        of_visit=True,
        usual=False,
    ),
    Type.EXIT: Traits(
        label="A device leaves",
        topic="departures",
        happened="left",
        undone="{device} did not leave {area} {at}",
        by_reason={
            End.LEFT: Wording("{device} left {area} {at}.", "{device} left {area} {at}"),
            End.TIMEOUT: Wording(
                "{device} was last seen at {area} {at}, and then fell silent.",
                "{device} fell silent at {area}, last seen {at}",
                badge="by silence",
                tone="warning",
                note="The visit ended because the device stopped reporting.",
                happened="was last seen",
                undone="{device} did not fall silent at {area} {at}",
            ),
            End.REVOKED: Wording(
                "{device} was last seen at {area} {at}, before it was revoked or replaced.",
                "{device} last showed up at {area} {at}, before being revoked or replaced",
                badge="revoked or replaced",
                note="The device was then revoked, or its phone was replaced.",
                happened="was last seen",
                undone="{device} was not last seen at {area} {at}",
            ),
            End.DELETED: Wording(
                "{device} was at {area} when that area was deleted {at}.",
                "{device} had not left {area} when it was deleted {at}",
                badge="area deleted",
                note="The visit ended with its area.",
                happened="ended a visit",
                undone="{device} did not stay at {area} until it was deleted {at}",
            ),
            End.CLOSED: Wording(
                "{device} stopped counting at {area} {at}, because that area had closed.",
                "{device} stopped counting at {area} {at}, because it had closed",
                badge="area closed",
                note="The area's hours or dates were over, so the device may still be there.",
                happened="ended a visit",
                undone="{device} did not end a visit to {area} with its closing {at}",
            ),
            End.MOVED: Wording(
                "{device} was no longer in {area} {at}, after that area was moved or reshaped.",
                "{device} stopped counting at {area} {at}, after it was moved or reshaped",
                badge="area moved",
                note="The area's outline had changed, so the device may not have moved.",
                happened="ended a visit",
                undone="{device} did not end a visit to {area} with its new outline {at}",
            ),
        },
        of_visit=True,
        usual=False,
    ),
    Type.MISSED: Traits(
        label="An arrival is missed",
        topic="missed arrivals",
        happened="missed a deadline",
        undone="{device} did reach {area} {by} or within the grace",
        by_reason={
            Miss.ELSEWHERE: Wording(
                "{device} had not reached {area} {by}. It was somewhere else.",
                "{device} had not reached {area} {by}",
                "None of the expected devices had reached {area} {by}.",
                badge="elsewhere",
                tone="error",
                note="It was expected at {area}, and was elsewhere.",
            ),
            Miss.SILENT: Wording(
                "{device} was not seen at {area} {by}. It was silent.",
                "{device} stayed silent, and did not show up at {area} {by}",
                "None of the expected devices was seen at {area} {by}. They were all silent.",
                badge="silent",
                tone="error",
                note="It was expected at {area}, and was silent.",
            ),
            LeftOut.UNENROLLED: Wording(
                "It is not known whether {device} reached {area} {by}. It was not enrolled.",
                "{device} could not be checked at {area} {by}, not being enrolled",
            ),
            LeftOut.REVOKED: Wording(
                "It is not known whether {device} reached {area} {by}. It had been revoked.",
                "{device} could not be checked at {area} {by}, having been revoked",
            ),
        },
        urgent=True,
    ),
    Type.SILENT: Traits(
        label="A device goes silent",
        topic="silences",
        happened="fell silent",
        undone="{device} did not go silent {at}",
        by_reason={
            "": Wording(
                "{device} has gone silent. Its last report came {at}.",
                "{device} went silent, last heard {at}",
                tone="warning",
                note="This was its last report before a silence.",
            )
        },
    ),
    Type.BACK: Traits(
        label="A silent device is back",
        topic="ends of silences",
        happened="reported again",
        undone="{device} did not come back from a silence {at}",
        by_reason={
            "": Wording(
                "{device} began to report again {at}.",
                "{device} began to report again {at}",
                tone="success",
                note="It began to report again.",
            )
        },
    ),
}
OF_VISITS = tuple(str(name) for name, traits in TYPES.items() if traits.of_visit)
ALERTS = tuple(str(name) for name in TYPES if name not in OF_VISITS)
"""A miss has no device if any one of several would have done. The others have no area."""
USUAL = tuple(sorted(str(name) for name, traits in TYPES.items() if traits.usual))
URGENT = tuple(str(name) for name, traits in TYPES.items() if traits.urgent)
