"""Working out what a set's witness is asked to approve. Every build of a witnessed set does."""

from typing import NamedTuple

from django.utils import timezone

from areas.catalog.cells import ground_of
from areas.catalog.models import ONLY_TILED_IS_WITNESSED, AreaSet
from areas.common.errors import Refusal
from areas.common.names import as_line
from areas.filters import outlines
from areas.filters.models import Proposal
from protocol.core import proposals
from protocol.core.provider import Meaning, areas_in

_SPARE = 5
"""A person may approve one just after an edit has replaced it, so the latest few are kept."""


class Wanted(NamedTuple):
    proposal: proposals.Proposal
    meanings: list[Meaning]


def work_out(area_set: AreaSet, audience: str) -> tuple[Wanted, dict[int, int]]:
    """With its areas' outlines. The same set gives the same bytes, so a rebuild needs no person."""
    if not area_set.protocol_suite.is_tiled:
        raise Refusal(ONLY_TILED_IS_WITNESSED)
    ground = ground_of(area_set)
    tiles = {meaning: each for meaning, each in ground.members().items() if len(each)}
    meanings = sorted(tiles, key=lambda meaning: sorted(areas_in(meaning)))
    names = {area.pk: area.name for area in ground.areas}
    answers = (" + ".join(names[pk] for pk in sorted(areas_in(each))) for each in meanings)
    # Owners who agreed to be asked every minute lose nothing by being asked less often.
    approved = area_set.proposals.filter(approved=True).values_list("least_interval", flat=True)
    request = proposals.Request(
        as_line(area_set.name),
        audience,
        min([area_set.report_interval, *approved]),
        area_set.max_accuracy,
        proposals.distinct_names(answers),
    )
    listed = proposals.TileList.of(area_set.grid, [tiles[meaning] for meaning in meanings])
    return Wanted(proposals.Proposal.of(request, listed), meanings), outlines.digests(ground)


def store(area_set: AreaSet, wanted: Wanted) -> None:
    """Makes it the present one. Call it with the set's lock."""
    digest, request, stored = wanted.proposal.digest, wanted.proposal.request, area_set.proposals
    stored.filter(present=True).exclude(digest=digest).update(present=False)
    # Areas that were deleted and drawn again come to the same bytes under other ids.
    latest = {"revision": area_set.revision, "meanings": wanted.meanings}
    known = stored.filter(digest=digest)
    known.filter(present=False).update(
        present=True, proposed_at=timezone.now(), refused=False, reason=""
    )
    if not known.exists():
        stored.create(
            digest=digest,
            present=True,
            name=request.name,
            audience=request.audience,
            least_interval=request.least_interval,
            max_accuracy=request.max_accuracy,
            data=wanted.proposal.data,
            **latest,
        )
    known.exclude(revision=area_set.revision).update(**latest)
    spare = stored.filter(present=False, approved=False).values_list("pk", flat=True)
    stored.filter(pk__in=list(spare[_SPARE:])).delete()


def contents(stored: Proposal) -> Wanted:
    meanings = [tuple(each) if isinstance(each, list) else each for each in stored.meanings]
    return Wanted(proposals.Proposal(bytes(stored.data)), meanings)
