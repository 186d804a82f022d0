"""Filter download. The salt travels apart from the filter's bytes."""

import base64
import hashlib
import json
from functools import partial
from typing import Any

from django.http import HttpResponseBase
from django.utils.cache import get_conditional_response
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.devices.authentication import DeviceView
from areas.filters.lookup import current_filter, live_filter, open_file
from areas.filters.ranges import file_response, tagged


class Base64Field(serializers.CharField):
    def to_representation(self, value: Any) -> str:
        return base64.b64encode(value).decode()


class CurrentFilterSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField()
    suite = serializers.CharField(source="header.suite.name")
    cell_size = serializers.FloatField(source="header.grid.degrees", help_text="Degrees.")
    report_interval = serializers.IntegerField(
        source="area_set.report_interval", help_text="Seconds."
    )
    salt = Base64Field()
    header = Base64Field(source="header_bytes")
    bytes = serializers.IntegerField(source="header.filter_bytes")
    sha256 = serializers.CharField()


class CurrentFilterView(DeviceView):
    @extend_schema(tags=["device"], responses={200: CurrentFilterSerializer, 304: None})
    def get(self, request: Request) -> HttpResponseBase:
        """Describes the current filter. Send If-None-Match."""
        body = CurrentFilterSerializer(current_filter(self.device.area_set)).data
        etag = f'"{hashlib.sha256(json.dumps(body).encode()).hexdigest()}"'
        return tagged(get_conditional_response(request, etag) or Response(body), etag)


class FilterView(DeviceView):
    @extend_schema(
        tags=["device"],
        responses={
            (200, "application/octet-stream"): OpenApiTypes.BINARY,
            (206, "application/octet-stream"): OpenApiTypes.BINARY,
            304: None,
            416: None,
        },
    )
    def get(self, request: Request, version: int) -> HttpResponseBase:
        """The encrypted filter. To resume, send one Range, and the ETag as If-Range."""
        stored = live_filter(self.device.area_set, version)
        length = stored.header.filter_bytes
        return file_response(request, partial(open_file, stored), length, stored.sha256)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)
