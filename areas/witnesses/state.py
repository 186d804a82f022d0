"""What a witness may know: its sets' proposals, and the filters that await it. Never a report."""

import base64
from datetime import timedelta
from typing import Any

from django.utils import timezone

from areas.devices.models import Witness
from areas.filters.models import Build, Filter, Proposal

_HEARD_LATELY = timedelta(seconds=30)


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
    return {
        "sets": [
            {
                "id": pk,
                "proposal": present[pk].digest if pk in present else None,
                "decision": present[pk].decision if pk in present else "waiting",
                "approved": approved.get(pk),
                "filter": unsigned.get(pk),
            }
            for pk in witness.witnessings.order_by("pk").values_list("pk", flat=True)
        ]
    }


def _described(draft: Filter) -> dict[str, Any]:
    return {
        "version": draft.version,
        "proposal": draft.proposal,
        "sha256": draft.sha256,
        "seed": base64.b64encode(draft.seed or b"").decode(),
    }
