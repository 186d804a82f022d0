"""What a witness's reviewer needs to know about a proposal, worked out from its tiles alone.

The provider may be hiding a tracker, so nothing here rests on its word: an answer is its number
and its tiles, and its name is only a caption. Time and memory are bounded for any list. A check
that cannot be finished within those bounds becomes a warning, and is never passed over.
"""

from collections.abc import Iterator, Sequence

from protocol.core.proposals import Proposal
from protocol.review.answers import Answers
from protocol.review.changes import changed_answers, changed_terms
from protocol.review.findings import MOST_PLACES, Finding, named_place, unfinished
from protocol.review.flags import flags_of
from protocol.review.ground import ground_digest
from protocol.review.partition import Partition, TooIntricate
from protocol.review.picture import picture_of, shades_of
from protocol.review.pieces import Pieces
from protocol.review.report import Review
from protocol.review.slivers import sliver_flags

__all__ = ["Review", "ground_digest", "picture_of", "review"]


def review(proposal: Proposal, earlier: Sequence[Proposal]) -> Review:
    """`earlier` are the approved proposals that devices may have answered, the newest first."""
    answers, previous = Answers(proposal), earlier[0] if earlier else None
    changes = []
    if previous:
        changes = [*changed_terms(proposal, previous), *changed_answers(answers, Answers(previous))]
    try:
        pieces = Pieces(Partition.of(proposal.tiles))
    except TooIntricate:
        flag = unfinished(
            "small pieces, holes, thin parts and slivers",
            "The outlines are too intricate to examine. The map and each answer's ground are "
            "exact, but nothing on the map is marked.",
        )
        return Review(answers, previous, None, shades_of(len(answers), None), [flag], changes)
    flags = list(_flags(pieces, proposal, earlier))
    flags.sort(key=lambda flag: (flag.kind != "unfinished", flag.level != "warning"))
    smallest = (
        named_place(pieces, answers.names, int(pieces.ground.argmin())) if len(answers) else None
    )
    return Review(answers, previous, smallest, shades_of(len(answers), pieces), flags, changes)


def _flags(pieces: Pieces, proposal: Proposal, earlier: Sequence[Proposal]) -> Iterator[Finding]:
    names, tiles = proposal.request.answers, proposal.tiles
    others = {each.tiles.data: each.tiles for each in earlier if each.tiles.data != tiles.data}
    flags = [*flags_of(pieces, names, tiles.grid), *sliver_flags(pieces, names, [*others.values()])]
    yield from flags
    if any(flag.count > len(flag.places) for flag in flags):
        yield Finding(
            "unlisted",
            "warning",
            "There are too many places to list",
            f"Only the first {MOST_PLACES:,} of each kind are listed and marked. The counts are "
            "complete, and the map shows every piece if you zoom in.",
        )
