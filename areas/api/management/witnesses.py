"""The management routes for witnesses, and for the sets that have one."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.accounts.models import User
from areas.api.management.base import ManagementView, MayReadOrEdit
from areas.api.pagination import CursorPagination, PageQuerySerializer, listed
from areas.api.validation import StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.common.errors import Refusal
from areas.devices.models import Witness
from areas.filters.witness_status import standing_of
from areas.witnesses import actions


class WitnessSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=100)
    url = serializers.CharField(max_length=200, help_text="Where devices' owners open it.")
    state = serializers.CharField(read_only=True, help_text="As for a device.")
    heard_at = serializers.DateTimeField(read_only=True, allow_null=True)


class InvitedWitnessSerializer(WitnessSerializer):
    link = serializers.URLField(help_text="For the witness to join with. Shown once.")


class ConfirmationSerializer(StrictSerializer):
    confirm = serializers.BooleanField(
        default=False, help_text="Without it, a change that would stop devices gets 409."
    )


class WitnessingSerializer(ConfirmationSerializer):
    witness = serializers.IntegerField(min_value=1, max_value=2**63 - 1, help_text="Its id.")
    audience = serializers.CharField(max_length=250, help_text="Whose devices the set is for.")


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
    warning = serializers.CharField(help_text="Empty unless that time is near.")


class AdminsChange(BasePermission):
    message = "Only admins and API keys can add or change a witness."

    def has_permission(self, request: Request, view: APIView) -> bool:
        user = request.user
        return request.method in SAFE_METHODS or not isinstance(user, User) or user.is_admin


class AdminView(ManagementView):
    permission_classes: Any = [MayReadOrEdit, AdminsChange]


@extend_schema(tags=["witnesses"])
class WitnessesView(AdminView):
    pagination_class = CursorPagination

    @extend_schema(operation_id="list_witnesses", responses=WitnessSerializer(many=True))
    def get(self, request: Request) -> Response:
        """List witnesses, oldest first."""
        return listed(request, Witness.objects.all(), WitnessSerializer, PageQuerySerializer)

    @extend_schema(
        operation_id="create_witness",
        request=WitnessSerializer,
        responses={201: InvitedWitnessSerializer},
    )
    def post(self, request: Request) -> Response:
        """Add a witness, and get its link."""
        return _invited(*actions.add_witness(**validated(WitnessSerializer, request.data)))


@extend_schema(tags=["witnesses"])
class WitnessLinkView(AdminView):
    @extend_schema(
        operation_id="create_witness_link",
        request=ConfirmationSerializer,
        responses={201: InvitedWitnessSerializer},
    )
    def post(self, request: Request, witness_id: int) -> Response:
        """Get a new link. If the witness joins with another key, its sets' devices stop."""
        witness = get_object_or_404(Witness, pk=witness_id)
        return _invited(witness, actions.new_link(witness, _confirmed(request.data)))


@extend_schema(tags=["witnesses"])
class RevokeWitnessView(AdminView):
    @extend_schema(
        operation_id="revoke_witness", request=ConfirmationSerializer, responses=WitnessSerializer
    )
    def post(self, request: Request, witness_id: int) -> Response:
        """Stop a witness. Its sets go on without one, and the devices that pinned it stop."""
        witness = get_object_or_404(Witness, pk=witness_id)
        actions.revoke(witness, _confirmed(request.data))
        return Response(WitnessSerializer(witness).data)


@extend_schema(tags=["witnesses"])
class SetWitnessView(ManagementView):
    @extend_schema(operation_id="get_set_witness", responses=StandingSerializer)
    def get(self, request: Request, set_id: int) -> Response:
        """What the set's witness has decided and signed. A set without one gets 409."""
        if not (standing := standing_of(find_set(set_id))):
            raise Refusal("This set has no witness.", "no_witness", 409)
        return Response(StandingSerializer(standing).data)

    @extend_schema(
        operation_id="set_witness", request=WitnessingSerializer, responses=StandingSerializer
    )
    def put(self, request: Request, set_id: int) -> Response:
        """Give a tiled-curve set a witness, another witness or another audience."""
        area_set, given = find_set(set_id), validated(WitnessingSerializer, request.data)
        if not (witness := Witness.objects.filter(pk=given["witness"]).first()):
            raise Refusal(f"There is no witness {given['witness']}; /api/v1/witnesses lists them.")
        actions.attach(area_set, witness, given["audience"], given["confirm"])
        return self.get(request, set_id)

    @extend_schema(
        operation_id="remove_witness", parameters=[ConfirmationSerializer], responses={204: None}
    )
    def delete(self, request: Request, set_id: int) -> Response:
        """Go on without a witness. The devices that pinned it stop."""
        actions.detach(find_set(set_id), _confirmed(request.query_params))
        return Response(status=204)


def _confirmed(data: Any) -> bool:
    return bool(validated(ConfirmationSerializer, data)["confirm"])


def _invited(witness: Witness, link: str) -> Response:
    return Response({**WitnessSerializer(witness).data, "link": link}, 201)


urlpatterns = [
    path("witnesses", WitnessesView.as_view()),
    path("witnesses/<int:witness_id>/link", WitnessLinkView.as_view()),
    path("witnesses/<int:witness_id>/revoke", RevokeWitnessView.as_view()),
    path("sets/<int:set_id>/witness", SetWitnessView.as_view()),
]
