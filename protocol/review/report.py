"""A finished review, in sentences for a terminal and as data for the review page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from protocol.core.proposals import Proposal
from protocol.review.answers import Answers
from protocol.review.findings import Finding, Place, counted, length, surface
from protocol.review.globe import METRES
from protocol.review.picture import picture_of

_PLACES_IN_A_TERMINAL = 20


@dataclass(frozen=True)
class Review:
    answers: Answers
    previous: Proposal | None
    smallest: Place | None
    """None if there is no answer, or if the pieces could not be worked out."""
    shades: Sequence[int]
    flags: Sequence[Finding]
    changes: Sequence[Finding]

    @property
    def warnings(self) -> list[Finding]:
        return [each for each in (*self.flags, *self.changes) if each.level == "warning"]

    @property
    def verdict(self) -> str:
        if any(each.kind == "unfinished" for each in self.warnings):
            return (
                "This review is incomplete, so a tracker could be hidden in this list. Unless you "
                "know why it is so intricate, refuse it and ask for a simpler one."
            )
        if self.warnings:
            return f"Read the {counted(len(self.warnings), 'warning')} before you decide."
        return (
            "The checks raise no warning. They judge only sizes and shapes, and cannot tell a "
            "depot from a clinic, so look at each answer on the map."
        )

    def summary(self) -> list[str]:
        """Of the list. The witness shows the request's terms itself, before any review."""
        proposal, ground = self.answers.proposal, self.answers.ground
        if not len(ground):
            return ["There are no areas, so every report says “outside”."]
        sentences = [
            f"A report tells the provider one of {counted(len(ground) + 1, 'answer')}: "
            f"{counted(len(ground), 'named place')}, or “outside”.",
            f"The named places cover {surface(ground.sum())}, in cells that are "
            f"{length(proposal.tiles.grid.size * METRES)} from north to south.",
        ]
        if len(ground) > 2:
            middle = np.sort(ground)[len(ground) // 2]
            sentences.append(f"At least half of them have {surface(middle)} or less.")
        return sentences

    def lines(self) -> list[str]:
        lines = [*self.summary()]
        if self.smallest:
            lines.append(f"The smallest piece is {_located(self.smallest)}.")
        lines += [self.verdict, *_lines(self.flags), ""]
        if self.previous is None:
            lines.append("There is no earlier approved list to compare this one with.")
        elif self.changes:
            lines += ["Since the last approval:", *_lines(self.changes)]
        else:
            lines.append("No name, outline or term has changed since the last approval.")
        places = self._answer_places()
        listed = Finding("answers", "note", "The answers, smallest first", "", len(places), places)
        return [*lines, *_lines([listed] if places else [])]

    def to_json(self) -> dict[str, Any]:
        """What the template witness/findings.html takes as `review`."""
        return {
            "summary": self.summary(),
            "verdict": self.verdict,
            "warnings": len(self.warnings),
            "smallest": self.smallest and self.smallest._asdict(),
            "flags": [_json(flag) for flag in self.flags],
            "changes": [_json(change) for change in self.changes],
            "answers": [place._asdict() for place in self._answer_places()],
            "shades": list(self.shades),
            "picture": picture_of(self.answers.proposal),
            "previous": self.previous and picture_of(self.previous),
        }

    def _answer_places(self) -> list[Place]:
        return [self.answers.whole(int(n)) for n in np.argsort(self.answers.ground, kind="stable")]


def _json(finding: Finding) -> dict[str, Any]:
    return vars(finding) | {"places": [place._asdict() for place in finding.places]}


def _lines(findings: Sequence[Finding]) -> Iterator[str]:
    for each in findings:
        start = "Warning: " if each.level == "warning" else ""
        count = f" ({each.count:,})" if each.count else ""
        yield from ("", f"{start}{each.title}{count}. {each.meaning}".strip())
        yield from (f"  {_located(place)}" for place in each.places[:_PLACES_IN_A_TERMINAL])
        if each.count > _PLACES_IN_A_TERMINAL:
            yield f"  And {each.count - _PLACES_IN_A_TERMINAL:,} more: see the review page."


def _located(place: Place) -> str:
    return f"{place.text}, at {place.point[0]:.5f}, {place.point[1]:.5f}"
