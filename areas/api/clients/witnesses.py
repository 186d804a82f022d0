"""The routes that a witness calls."""

import base64
from typing import Any, cast

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.api.clients.base import ClientAuthentication, DeviceScheme
from areas.api.clients.enrolment import CodeSerializer, WitnessOfferSerializer
from areas.api.clients.filters import FileView, json_response
from areas.api.validation import validated
from areas.common.errors import Refusal
from areas.devices.models import Witness
from areas.filters.models import Proposal
from areas.witnesses import actions, answers, state
from protocol.core.statements import MOST_STATEMENT_BYTES


class WitnessAuthentication(ClientAuthentication):
    kind = Witness


class WitnessScheme(DeviceScheme):
    target_class = WitnessAuthentication
    name = "witnessToken"


class WitnessJoiningSerializer(CodeSerializer):
    key = serializers.CharField(max_length=44, help_text="Ed25519, in base64.")
    sealing_key = serializers.CharField(max_length=44, help_text="X25519, in base64.")


class JoinedWitnessSerializer(WitnessOfferSerializer):
    token = serializers.CharField(help_text="Shown once.")


class UnsignedFilterSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    proposal = serializers.CharField()
    sha256 = serializers.CharField()
    seed = serializers.CharField(help_text="In a sealed box, in base64.")


class WitnessedSetSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    proposal = serializers.CharField(allow_null=True, help_text="The set as it is wanted now.")
    decision = serializers.CharField(help_text="waiting, approved or refused.")
    approved = serializers.CharField(allow_null=True, help_text="What filters are built from.")
    filter = UnsignedFilterSerializer(allow_null=True)
    organisation = serializers.CharField(required=False, help_text="May be empty.")
    purpose = serializers.CharField(required=False, help_text="May be empty.")


class WitnessStateSerializer(serializers.Serializer[Any]):
    sets = WitnessedSetSerializer(many=True)


class DecisionSerializer(serializers.Serializer[Any]):
    proposal = serializers.RegexField(r"^[0-9a-f]{64}$")
    approved = serializers.BooleanField()
    reason = serializers.CharField(
        default="",
        allow_blank=True,
        allow_null=True,
        help_text=f"The first {answers.LONGEST_REASON:,} characters are kept.",
    )


class StatementSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(min_value=1, max_value=2**31 - 1)
    statement = serializers.CharField(max_length=2 * MOST_STATEMENT_BYTES, required=False)
    refused = serializers.CharField(required=False, help_text="Why there is no statement.")
    last_version = serializers.IntegerField(
        min_value=0, max_value=answers.MOST_LAST_VERSION, default=0, allow_null=True
    )


def _decoded(given: dict[str, Any], name: str) -> bytes:
    try:
        return base64.b64decode(given[name], validate=True)
    except ValueError:
        raise Refusal(f'"{name}" must be in base64.') from None


class JoinView(APIView):
    permission_classes = [AllowAny]

    @extend_schema(
        tags=["witness"], request=WitnessJoiningSerializer, responses={201: JoinedWitnessSerializer}
    )
    def post(self, request: Request) -> Response:
        """Spends a witness's code for its token, and notes its keys."""
        given = validated(WitnessJoiningSerializer, request.data)
        keys = _decoded(given, "key"), _decoded(given, "sealing_key")
        witness, token = actions.join(given["code"], *keys)
        body = {**WitnessOfferSerializer(witness).data, "token": token}
        return Response(body, 201, headers={"Cache-Control": "no-store"})


class WitnessView(APIView):
    authentication_classes = [WitnessAuthentication]

    @property
    def witness(self) -> Witness:
        return cast(Witness, self.request.user)


class StateView(WitnessView):
    @extend_schema(tags=["witness"], responses={200: WitnessStateSerializer, 304: None})
    def get(self, request: Request) -> HttpResponseBase:
        """The witness's sets, and what each awaits. Send If-None-Match."""
        state.note_heard(self.witness)
        return json_response(request, state.state_of(self.witness))


class ProposalView(WitnessView, FileView):
    @extend_schema(
        tags=["witness"], responses={(200, "application/octet-stream"): OpenApiTypes.BINARY}
    )
    def get(self, request: Request, set_id: int, digest: str) -> HttpResponseBase:
        """A proposal's bytes."""
        own = Proposal.objects.defer(None).filter(area_set__witnessing__witness=self.witness)
        data = bytes(get_object_or_404(own, area_set=set_id, digest=digest).data)
        return HttpResponse(data, "application/octet-stream", headers={"Cache-Control": "no-store"})


class DecisionView(WitnessView):
    @extend_schema(tags=["witness"], request=DecisionSerializer, responses={204: None})
    def post(self, request: Request, set_id: int) -> Response:
        """Approves or refuses a proposal. Refusing the approved one withdraws the approval."""
        get_object_or_404(self.witness.witnessings, pk=set_id)
        given = validated(DecisionSerializer, request.data)
        reason = given["reason"] or ""
        answers.decide(self.witness, set_id, given["proposal"], given["approved"], reason)
        return Response(status=204)


class StatementView(WitnessView):
    @extend_schema(tags=["witness"], request=StatementSerializer, responses={204: None})
    def post(self, request: Request, set_id: int) -> Response:
        """Signs the filter that awaits it, which is then published, or says why not."""
        get_object_or_404(self.witness.witnessings, pk=set_id)
        given = validated(StatementSerializer, request.data)
        version, last_version = given["version"], given["last_version"] or 0
        if ("statement" in given) == ("refused" in given):
            raise Refusal('Send either "statement" or "refused".')
        if "statement" in given:
            answers.take_statement(self.witness, set_id, version, _decoded(given, "statement"))
        else:
            answers.take_refusal(self.witness, set_id, version, given["refused"], last_version)
        return Response(status=204)


urlpatterns = [
    path("witness/join", JoinView.as_view()),
    path("witness/state", StateView.as_view()),
    path("witness/sets/<int:set_id>/proposals/<slug:digest>", ProposalView.as_view()),
    path("witness/sets/<int:set_id>/decision", DecisionView.as_view()),
    path("witness/sets/<int:set_id>/statement", StatementView.as_view()),
]
