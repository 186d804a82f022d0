"""The areas as they were in a filter. The set may have changed since, and devices still answer it.

Names and sizes are kept, and no outline or cell. They go when the filter's key is destroyed.
"""

import numpy as np

from areas.catalog.cells import Answers, Ground, Piece
from areas.catalog.models import Area
from areas.filters import proposing
from areas.filters.models import Contents, Filter, Proposal
from protocol.core.provider import areas_in
from protocol.review import answers as reviewed


def of_ground(ground: Ground) -> Contents:
    return _stored(ground.answers(), ground.area_set.counts_overlaps)


def of_proposal(stored: Proposal, wanted: proposing.Wanted) -> Contents:
    proposal, meanings = wanted
    ids = [sorted(areas_in(meaning)) for meaning in meanings]
    present = Area.with_deleted.filter(area_set=stored.area_set_id)
    names = dict(present.values_list("pk", "name"))
    for own, name in zip(ids, proposal.request.answers, strict=True):
        parts = name.split(" + ") if len(own) > 1 else [name]
        if len(parts) == len(own):  # a name may hold a plus itself
            names.update(zip(own, parts, strict=True))
    areas = {pk: Area(name=names.get(pk, "")) for own in ids for pk in own}
    cells = np.bincount(proposal.tiles.answers, 1 << 2 * proposal.tiles.shifts)
    sizes = zip(ids, cells, reviewed.Answers(proposal).ground, strict=True)
    pieces = [Piece(tuple(areas[pk] for pk in own), int(n), float(m2)) for own, n, m2 in sizes]
    counts_overlaps = any(isinstance(meaning, tuple) for meaning in meanings)
    return _stored(Answers(list(areas.values()), pieces), counts_overlaps)


def contents_of(stored: Filter) -> Contents | None:
    """Release 0.2.0 kept none, so for its filters there is only the proposal, if that is left."""
    if found := Contents.objects.defer("names", "pieces").filter(pk=stored.pk).first():
        return found
    proposals = Proposal.objects.defer(None).filter(area_set=stored.area_set_id)
    proposal = proposals.filter(digest=stored.proposal).first()
    return of_proposal(proposal, proposing.contents(proposal)) if proposal else None


def answers_in(contents: Contents) -> Answers:
    areas = [Area(name=name) for name in contents.names]
    pieces = [Piece(tuple(areas[n] for n in own), *size) for own, *size in contents.pieces]
    return Answers(areas, pieces)


def _stored(answers: Answers, counts_overlaps: bool) -> Contents:
    numbers = {id(area): number for number, area in enumerate(answers.areas)}
    return Contents(
        area_count=len(answers.areas),
        counts_overlaps=counts_overlaps,
        single_cells=sum(piece.cells == 1 for piece in answers.pieces),
        names=[area.name for area in answers.areas],
        pieces=[
            [[numbers[id(area)] for area in piece.areas], piece.cells, round(piece.square_metres)]
            for piece in answers.pieces
        ],
    )
