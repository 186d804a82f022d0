"""The management routes for witnesses, and for the sets that have one."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas import policy
from areas.api.management.base import ListView, ManagementView
from areas.api.schema import operation
from areas.api.validation import (
    ID_RANGE,
    StrictSerializer,
    model_field,
    validated,
)
from areas.common.errors import Refusal
from areas.devices.models import Witness, Witnessing
from areas.filters.witness_status import standing_of
from areas.witnesses import actions


class WitnessSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = model_field(Witness, "name")
    url = model_field(Witness, "url", help_text="Where devices' owners open it.")
    state = serializers.CharField(read_only=True, help_text="As for a device.")
    heard_at = serializers.DateTimeField(read_only=True, allow_null=True)


class InvitedWitnessSerializer(WitnessSerializer):
    link = serializers.URLField(help_text="For the witness to join with. Shown once.")


class ConfirmationSerializer(StrictSerializer):
    confirm = serializers.BooleanField(
        default=False, help_text="Without it, a change that would stop devices gets 409."
    )


class WitnessingSerializer(ConfirmationSerializer):
    witness = serializers.IntegerField(**ID_RANGE, help_text="Its id.")
    audience = model_field(Witnessing, "audience", help_text="Whose devices the set is for.")


class ProposalSerializer(serializers.Serializer[Any]):
    digest = serializers.CharField()
    decision = serializers.CharField(help_text="waiting, approved or refused.")
    reason = serializers.CharField(help_text="The witness's, if it refused.")
    proposed_at = serializers.DateTimeField()
    least_interval = serializers.IntegerField(help_text="Seconds.")


class StandingSerializer(serializers.Serializer[Any]):
    witness = WitnessSerializer()
    audience = serializers.CharField()
    state = serializers.CharField(help_text="waiting, refused, unsigned, signed or failed.")
    message = serializers.CharField()
    proposal = ProposalSerializer(allow_null=True, help_text="The set as it is wanted now.")
    signed_until = serializers.DateTimeField(allow_null=True, help_text="Of the serving filter.")
    warning = serializers.CharField(
        help_text="Empty unless that time is near, or the approval is withdrawn."
    )


class _Witnesses(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "witnesses", WitnessSerializer, "witness_id"
    to_change = "manage_witnesses"

    def get_queryset(self) -> QuerySet[Any]:
        return policy.witnesses_of(self.request.user)


@operation("list_witnesses")
class WitnessesView(_Witnesses, ListView):
    """List witnesses, oldest first."""

    @operation("create_witness", {201: InvitedWitnessSerializer})
    def post(self, request: Request) -> Response:
        """Add a witness, and get its link."""
        witness, link = actions.add_witness(**self.given())
        return self.shown(witness, 201, link=link)


class WitnessLinkView(_Witnesses):
    @operation("create_witness_link", {201: InvitedWitnessSerializer}, ConfirmationSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Get a new link. If the witness joins with another key, its sets' devices stop."""
        witness = self.get_object()
        return self.shown(witness, 201, link=actions.new_link(witness, _confirmed(request.data)))


class RevokeWitnessView(_Witnesses):
    @operation("revoke_witness", request=ConfirmationSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Stop a witness. Its sets go on without one, and the devices that pinned it stop."""
        actions.revoke(witness := self.get_object(), _confirmed(request.data))
        return self.shown(witness)


class SetWitnessView(ManagementView):
    tag, serializer_class = "witnesses", StandingSerializer

    @operation("get_set_witness")
    def get(self, request: Request, **ids: int) -> Response:
        """What the set's witness has decided and signed. A set without one gets 409."""
        if not (standing := standing_of(self.area_set)):
            raise Refusal("This set has no witness.", "no_witness", 409)
        return self.shown(standing)

    @operation("set_witness", request=WitnessingSerializer)
    def put(self, request: Request, **ids: int) -> Response:
        """Give a tiled-curve set a witness, another witness or another audience."""
        area_set, given = self.area_set, self.given(WitnessingSerializer)
        if not (witness := policy.witnesses_of(request.user).filter(pk=given["witness"]).first()):
            raise Refusal(f"There is no witness {given['witness']}; /api/v1/witnesses lists them.")
        actions.attach(area_set, witness, given["audience"], given["confirm"])
        area_set.refresh_from_db()
        return self.get(request)

    @operation("remove_witness", parameters=[ConfirmationSerializer])
    def delete(self, request: Request, **ids: int) -> Response:
        """Go on without a witness. The devices that pinned it stop."""
        actions.detach(self.area_set, _confirmed(request.query_params))
        return Response(status=204)


def _confirmed(data: Any) -> bool:
    return bool(validated(ConfirmationSerializer, data)["confirm"])


urlpatterns = [
    path("witnesses", WitnessesView.as_view()),
    path("witnesses/<int:witness_id>/link", WitnessLinkView.as_view()),
    path("witnesses/<int:witness_id>/revoke", RevokeWitnessView.as_view()),
    path("sets/<int:set_id>/witness", SetWitnessView.as_view()),
]
