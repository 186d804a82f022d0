"""Report upload. The serializers only describe the body; `protocol.core.wire` checks it."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.clients.base import DeviceView
from areas.common.upload_envelope import batch_in
from areas.presence import intake

_CLOCK = "The device's clock at the moment of this upload, by which its times are corrected."


class ReportSerializer(serializers.Serializer[Any]):
    id = serializers.RegexField("^[0-9a-f]{32}$", help_text="Random. An id counts once.")
    filter = serializers.IntegerField(min_value=1, help_text="The version answered.")
    observed_at = serializers.DateTimeField()
    ciphertexts = serializers.ListField(child=serializers.CharField(), help_text="Base64.")
    sent_at = serializers.DateTimeField(required=False, help_text=_CLOCK)


class BatchSerializer(serializers.Serializer[Any]):
    reports = serializers.ListField(
        child=ReportSerializer(), min_length=1, max_length=intake.MOST_REPORTS
    )
    sent_at = serializers.DateTimeField(required=False, help_text=_CLOCK)
    more = serializers.BooleanField(required=False, help_text="Further reports are on their way.")


class AcceptedSerializer(serializers.Serializer[Any]):
    accepted = serializers.IntegerField()


class ReportsView(DeviceView):
    @extend_schema(
        tags=["device"],
        request=PolymorphicProxySerializer("Upload", [ReportSerializer, BatchSerializer], None),
        responses={202: AcceptedSerializer},
    )
    def post(self, request: Request) -> Response:
        """Stores one report or a batch. If any is refused, none is stored."""
        batch = batch_in(request.data, "reports", intake.MOST_REPORTS)
        intake.accept(self.caller, batch)
        return Response({"accepted": len(batch.items)}, 202)


urlpatterns = [
    path("device/reports", ReportsView.as_view()),
]
