"""Filter download. The salt travels apart from the filter's bytes."""

import base64
import hashlib
import json
from collections.abc import Mapping
from functools import partial
from typing import Any

from django.http import HttpResponseBase
from django.urls import path
from django.utils.cache import get_conditional_response
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from areas.api.clients.base import DeviceView
from areas.api.clients.enrolment import RelayOfferSerializer
from areas.api.clients.ranges import file_response, tagged
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.filters.lookup import live_filter, open_file
from areas.filters.token_lookup import Caller

FILE_RESPONSES = {
    (200, "application/octet-stream"): OpenApiTypes.BINARY,
    (206, "application/octet-stream"): OpenApiTypes.BINARY,
    304: None,
    416: None,
}


class CurrentFilterSerializer(serializers.Serializer[Any]):
    # This only describes what `description_for` gives.
    version = serializers.IntegerField()
    suite = serializers.CharField()
    cell_size = serializers.FloatField(help_text="Degrees.")
    report_interval = serializers.IntegerField(help_text="Seconds.")
    max_accuracy = serializers.IntegerField(help_text="Metres. Pass over a fix that is vaguer.")
    salt = serializers.CharField()
    header = serializers.CharField()
    bytes = serializers.IntegerField()
    sha256 = serializers.CharField()
    relay = RelayOfferSerializer(allow_null=True, default=None)
    statement = serializers.CharField(required=False, help_text="A witness's, in base64.")


def description_for(caller: Caller) -> dict[str, Any]:
    device, current = caller
    if current is None:
        raise Refusal("The first filter is not ready yet; try again shortly.", "no_filter", 503, 1)
    header, relay = current.header, device.relay
    signed = current.statement and base64.b64encode(current.statement).decode()
    return {
        "version": current.version,
        "suite": header.suite.name,
        "cell_size": header.grid.degrees,
        "report_interval": device.area_set.report_interval,
        "max_accuracy": device.area_set.max_accuracy,
        "salt": base64.b64encode(current.salt or b"").decode(),
        "header": base64.b64encode(current.header_bytes).decode(),
        "bytes": header.filter_bytes,
        "sha256": current.sha256,
        "relay": relay and {"name": relay.name, "url": relay.url},
        **({"statement": signed} if signed else {}),
    }


def etag_of(body: Mapping[str, Any]) -> str:
    return f'"{hashlib.sha256(json.dumps(body).encode()).hexdigest()}"'


def json_response(request: Request, body: Mapping[str, Any]) -> HttpResponseBase:
    """The body with an ETag, or 304 if the caller has it."""
    etag = etag_of(body)
    return tagged(get_conditional_response(request, etag) or Response(body), etag)


class CurrentFilterView(DeviceView):
    @extend_schema(tags=["device"], responses={200: CurrentFilterSerializer, 304: None})
    def get(self, request: Request) -> HttpResponseBase:
        """Describes the current filter. Send If-None-Match."""
        return json_response(request, description_for(self.caller))


class FileView(APIView):
    def send(self, area_set: AreaSet, version: int) -> HttpResponseBase:
        stored = live_filter(area_set, version)
        length = stored.header.filter_bytes
        return file_response(self.request, partial(open_file, stored), length, stored.sha256)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)


class FilterView(DeviceView, FileView):
    @extend_schema(tags=["device"], responses=FILE_RESPONSES)
    def get(self, request: Request, version: int) -> HttpResponseBase:
        """The encrypted filter. To resume, send one Range, and the ETag as If-Range."""
        return self.send(self.device.area_set, version)


urlpatterns = [
    path("device/filter", CurrentFilterView.as_view()),
    path("device/filters/<int:version>", FilterView.as_view()),
]
