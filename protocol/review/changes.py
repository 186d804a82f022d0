"""What differs from the proposal approved last.

Answers are paired by name, and what is left over by the ground that they share. Their numbers say
nothing, since one new area shifts them all.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from protocol.core.proposals import Proposal
from protocol.review.answers import Answers
from protocol.review.findings import (
    Finding,
    Level,
    Place,
    duration,
    length,
    quoted,
    surface,
    unfinished,
)
from protocol.review.globe import METRES, Ints, position
from protocol.review.groups import distinct, largest, totals
from protocol.review.partition import OUTSIDE, Partition, TooIntricate

_TITLES = {
    "added": "New answers",
    "removed": "Answers that are gone",
    "renamed": "Answers with a new name",
    "moved": "Names that now stand for another place",
    "grown": "Answers that have grown",
    "shrunk": "Answers that have shrunk",
    "reshaped": "Answers with another outline",
}
_SILENCE = (
    "A device with a vaguer position stays silent. Under a strict limit, the provider can tell "
    "from that when it is indoors."
)
_NO_PARTNER = -2


def changed_terms(now: Proposal, before: Proposal) -> Iterator[Finding]:
    new, old = now.request, before.request
    if new.name != old.name:
        yield Finding("name", "note", f"The name was {quoted(old.name)}, and is {quoted(new.name)}")
    if new.audience != old.audience:
        title = f"The set was for {quoted(old.audience)}, and is for {quoted(new.audience)}"
        yield Finding("audience", "note", title)
    if new.least_interval != old.least_interval:
        sooner = new.least_interval < old.least_interval
        title = (
            f"Devices may report {'more' if sooner else 'less'} often: every "
            f"{duration(new.least_interval)} in place of every {duration(old.least_interval)}"
        )
        yield Finding("interval", _level(sooner), title)
    if new.max_accuracy != old.max_accuracy:
        title = (
            f"A position must be good to {length(new.max_accuracy)} in place of "
            f"{length(old.max_accuracy)}"
        )
        yield Finding("accuracy", _level(new.max_accuracy < old.max_accuracy), title, _SILENCE)
    size, old_size = now.tiles.grid.size, before.tiles.grid.size
    if size != old_size:
        title = (
            f"The precision is {'finer' if size < old_size else 'coarser'}: cells of "
            f"{length(size * METRES)} in place of {length(old_size * METRES)}"
        )
        yield Finding("precision", _level(size < old_size), title)


def _level(tells_more: bool) -> Level:
    return "warning" if tells_more else "note"


def changed_answers(now: Answers, before: Answers) -> Iterator[Finding]:
    numbers = {name: number for number, name in enumerate(before.names)}
    partners = np.array([numbers.get(name, _NO_PARTNER) for name in now.names], dtype=np.int64)
    places: dict[str, list[Place]] = defaultdict(list)
    try:
        overlay = _Overlay(now, before)
    except TooIntricate:
        yield unfinished(
            "changed outlines",
            "The two lists cut each other into too many pieces. Only their names were compared, so "
            "any answer may have moved. Compare them on the map.",
        )
    else:
        overlay.pair_the_rest(partners)
        for kind, place in overlay.differences(partners):
            places[kind].append(place)
    for new, old in enumerate(partners.tolist()):
        if old == _NO_PARTNER:
            places["added"].append(now.whole(new))
        elif now.names[new] != before.names[old]:
            text = f"{quoted(before.names[old])} is now {quoted(now.names[new])}"
            places["renamed"].append(now.place(new, text))
    places["removed"] = [before.whole(old) for old in np.setdiff1d(range(len(before)), partners)]
    for kind, title in _TITLES.items():
        if found := places[kind]:
            yield Finding(kind, _level(kind == "moved"), title, count=len(found), places=found)


class _Overlay:
    """Boxes that cover the globe, each with its new answer and its old."""

    def __init__(self, now: Answers, before: Answers) -> None:
        self.now, self.before = now, before
        both = [Partition.of(answers.proposal.tiles) for answers in (now, before)]
        self.boxes = both[0].crossed(both[1]).boxes
        self.new, self.old = (each.labels[each.run_at(*self.boxes[:2])] for each in both)
        self.ground = self.boxes.ground

    def pair_the_rest(self, partners: Ints) -> None:
        """Two answers without a partner are one if they share over half the ground of each."""
        free = np.isin(self.new, np.flatnonzero(partners == _NO_PARTNER))
        free &= (self.old != OUTSIDE) & ~np.isin(self.old, partners)
        codes = self.new[free] << 32 | self.old[free]
        pairs = distinct(codes)
        shared = totals(np.searchsorted(pairs, codes), self.ground[free])
        new, old = np.divmod(pairs, 1 << 32)
        same = shared > 0.501 * np.maximum(self.now.ground[new], self.before.ground[old])
        partners[new[same]] = old[same]

    def differences(self, partners: Ints) -> Iterator[tuple[str, Place]]:
        count, paired = len(partners), np.flatnonzero(partners != _NO_PARTNER)
        # OUTSIDE is -1, and so reads the extra entry at the end.
        renumbering = np.full(len(self.before) + 1, OUTSIDE)
        renumbering[partners[paired]] = paired
        was = renumbering[self.old]
        gains, losses = (
            np.flatnonzero((self.new != was) & (each != OUTSIDE)) for each in (self.new, was)
        )
        gained = totals(self.new[gains], self.ground[gains], count)
        lost = totals(was[losses], self.ground[losses], count)
        kept = np.isin(np.arange(count), was[self.new == was])
        boxes = self.boxes.at(np.append(gains, losses))
        answers = np.append(self.new[gains], was[losses])
        bounds, examples = boxes.around(answers, count), largest(answers, boxes.ground, count)
        x, y = boxes.middle
        for answer in paired[(gained + lost)[paired] > 0]:
            kind, how = _difference(gained[answer], lost[answer], kept[answer])
            name, ground = quoted(self.now.names[answer]), surface(self.now.ground[answer])
            point = position(int(x[examples[answer]]), int(y[examples[answer]]))
            yield kind, Place(f"{name} {how}, and has {ground}", point, bounds.degrees(answer))


def _difference(gained: float, lost: float, kept: bool) -> tuple[str, str]:
    if not kept:
        return "moved", "keeps none of its ground"
    if not lost:
        return "grown", f"gains {surface(gained)}"
    if not gained:
        return "shrunk", f"loses {surface(lost)}"
    return "reshaped", f"gains {surface(gained)}, loses {surface(lost)}"
