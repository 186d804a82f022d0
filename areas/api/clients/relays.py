"""The routes that a relay calls."""

from typing import Any, cast

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.api.clients.base import ClientAuthentication, ClientView, DeviceScheme
from areas.api.clients.enrolment import CodeSerializer, RelayOfferSerializer, code_in
from areas.api.clients.filters import FILE_RESPONSES, FileView, json_response
from areas.api.clients.reports import AcceptedSerializer, BatchSerializer, ReportSerializer
from areas.common.upload_envelope import batch_in
from areas.devices import enrolment
from areas.devices.models import Device, Relay
from areas.presence import intake
from areas.relays import state


class RelayAuthentication(ClientAuthentication):
    kind = Relay


class RelayScheme(DeviceScheme):
    target_class = RelayAuthentication
    name = "relayToken"


class JoinedSerializer(RelayOfferSerializer):
    token = serializers.CharField(help_text="Shown once.")


class PassHolderSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    set = serializers.IntegerField()
    pass_sha256 = serializers.CharField()


class RelayedFilterSerializer(serializers.Serializer[Any]):
    set = serializers.IntegerField()
    version = serializers.IntegerField()
    current = serializers.BooleanField()
    bytes = serializers.IntegerField()
    sha256 = serializers.CharField()


class RelayStateSerializer(serializers.Serializer[Any]):
    devices = PassHolderSerializer(many=True)
    filters = RelayedFilterSerializer(many=True)


class ForwardedReportSerializer(ReportSerializer):
    device = serializers.IntegerField()


class ForwardedSerializer(BatchSerializer):
    reports = serializers.ListField(
        child=ForwardedReportSerializer(), min_length=1, max_length=intake.MOST_REPORTS
    )
    sent_at = None  # type: ignore[assignment]  # each device has its own clock


class JoinView(APIView):
    permission_classes = [AllowAny]

    @extend_schema(tags=["relay"], request=CodeSerializer, responses={201: JoinedSerializer})
    def post(self, request: Request) -> Response:
        """Spends a relay's code for its token."""
        relay, token = enrolment.enrol(Relay, code_in(request))
        body = {**RelayOfferSerializer(relay).data, "token": token}
        return Response(body, 201, headers={"Cache-Control": "no-store"})


class RelayView(ClientView):
    authentication_classes = [RelayAuthentication]

    def devices(self) -> QuerySet[Device]:
        return self.relay.pass_holders.all()

    @property
    def relay(self) -> Relay:
        return cast(Relay, self.request.user)


class StateView(RelayView):
    @extend_schema(tags=["relay"], responses={200: RelayStateSerializer, 304: None})
    def get(self, request: Request) -> HttpResponseBase:
        """The relay's devices and their filters. Send If-None-Match."""
        return json_response(request, state.state_of(self.relay))


class RelayFilterView(RelayView, FileView):
    @extend_schema(tags=["relay"], responses=FILE_RESPONSES)
    def get(self, request: Request, set_id: int, version: int) -> HttpResponseBase:
        """The encrypted filter, which does not hold the salt."""
        return self.send(get_object_or_404(state.sets_of(self.relay), pk=set_id), version)


class ForwardView(RelayView):
    @extend_schema(tags=["relay"], request=ForwardedSerializer, responses={202: AcceptedSerializer})
    def post(self, request: Request) -> Response:
        """Stores reports of the relay's devices. If any is refused, none is stored."""
        batch = batch_in(request.data, "reports", intake.MOST_REPORTS)
        state.accept_forwarded(self.relay, batch)
        return Response({"accepted": len(batch.items)}, 202)


urlpatterns = [
    path("relay/join", JoinView.as_view()),
    path("relay/state", StateView.as_view()),
    path("relay/sets/<int:set_id>/filters/<int:version>", RelayFilterView.as_view()),
    path("relay/reports", ForwardView.as_view()),
]
