"""What a witness may know: its sets' proposals, and the filters that await it. Never a report."""

import base64
import json
from datetime import timedelta
from typing import Any

from django.utils import timezone

from areas.devices.models import Witness
from areas.filters.models import Build, Filter, Proposal

_HEARD_LATELY = timedelta(seconds=30)
_MOST_BYTES = 1_000_000
"""A witness refuses a longer state, and then signs nothing."""


def note_heard(witness: Witness) -> None:
    """Not at every poll, which would be a write each time."""
    if not witness.heard_at or timezone.now() - witness.heard_at > _HEARD_LATELY:
        Witness.objects.filter(pk=witness.pk).update(heard_at=timezone.now())


def state_of(witness: Witness) -> dict[str, Any]:
    own = {"area_set__witnessing__witness": witness}
    drafts = Filter.objects.filter(build__state=Build.State.UNSIGNED, **own).defer("secret")
    unsigned = {draft.area_set_id: _described(draft) for draft in drafts}
    proposals = list(Proposal.objects.filter(**own))
    present = {each.area_set_id: each for each in proposals if each.present}
    approved = {each.area_set_id: each.digest for each in proposals if each.approved}
    rows = witness.witnessings.order_by("pk").values_list(
        "pk", "area_set__organisation", "area_set__purpose"
    )
    words = {pk: {"organisation": who, "purpose": why} for pk, who, why in rows}
    sets: dict[int, dict[str, Any]] = {
        pk: {
            "id": pk,
            "proposal": present[pk].digest if pk in present else None,
            "decision": present[pk].decision if pk in present else "waiting",
            "approved": approved.get(pk),
            "filter": unsigned.get(pk),
        }
        for pk in words
    }
    whole = {"sets": [sets[pk] | words[pk] for pk in sets]}
    size = len(json.dumps(whole, ensure_ascii=False).encode())
    return whole if size <= _MOST_BYTES else {"sets": list(sets.values())}


def _described(draft: Filter) -> dict[str, Any]:
    return {
        "version": draft.version,
        "proposal": draft.proposal,
        "sha256": draft.sha256,
        "seed": base64.b64encode(draft.seed or b"").decode(),
    }
