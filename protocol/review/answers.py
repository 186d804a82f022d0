"""Each answer's ground and whereabouts, straight from its tiles. No list is too intricate."""

from protocol.core.proposals import Proposal
from protocol.review.findings import Place, quoted, surface
from protocol.review.globe import Boxes, position
from protocol.review.groups import largest, totals


class Answers:
    def __init__(self, proposal: Proposal) -> None:
        self.proposal, self.names = proposal, proposal.request.answers
        boxes, numbers = Boxes.of(proposal.tiles)
        self.ground = totals(numbers, boxes.ground, len(self))
        self._bounds = boxes.around(numbers, len(self))
        self._x, self._y = boxes.at(largest(numbers, boxes.ground, len(self))).middle

    def __len__(self) -> int:
        return len(self.names)

    def place(self, answer: int, text: str) -> Place:
        point = position(int(self._x[answer]), int(self._y[answer]))
        return Place(text, point, self._bounds.degrees(answer))

    def whole(self, answer: int) -> Place:
        # The number tells apart names that only look alike.
        named = f"{quoted(self.names[answer])} (no. {answer + 1})"
        return self.place(answer, f"{named}, {surface(self.ground[answer])}")
