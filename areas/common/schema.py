"""What the OpenAPI document says of every route."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers


class RefusedReportSerializer(serializers.Serializer[Any]):
    index = serializers.IntegerField()
    code = serializers.CharField()
    message = serializers.CharField()


class ProblemSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="Stable; for programs.")
    message = serializers.CharField(help_text="A sentence for people.")
    refused = RefusedReportSerializer(many=True, required=False)


class ErrorSerializer(serializers.Serializer[Any]):
    error = ProblemSerializer()


class Schema(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> Any:
        error = self.resolve_serializer(ErrorSerializer, "response").ref
        refusal = {"description": "Refused", "content": {"application/json": {"schema": error}}}
        return {**super()._get_response_bodies(direction), "default": refusal}
