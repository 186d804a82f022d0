"""What the OpenAPI document says of every route."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.fields import empty

from areas.api.pagination import PageQuerySerializer

_View = TypeVar("_View", bound=Callable[..., Any])


class RefusedReportSerializer(serializers.Serializer[Any]):
    index = serializers.IntegerField()
    code = serializers.CharField()
    message = serializers.CharField()


class ProblemSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="Stable; for programs.")
    message = serializers.CharField(help_text="A sentence for people.")
    fields = serializers.DictField(  # type: ignore[assignment]
        child=serializers.CharField(), required=False, help_text="What is wrong with each field."
    )
    refused = RefusedReportSerializer(many=True, required=False)


class ErrorSerializer(serializers.Serializer[Any]):
    error = ProblemSerializer()


def operation(
    name: str, responses: Any = empty, request: Any = empty, **more: Any
) -> Callable[[_View], _View]:
    """Names a method in the document, or on a class the GET that it inherits.

    Both bodies are the view's serializer, unless given.
    """
    named = extend_schema(operation_id=name, responses=responses, request=request, **more)
    return lambda view: (extend_schema_view(get=named) if isinstance(view, type) else named)(view)


class Schema(AutoSchema):
    def get_summary(self) -> str | None:
        """The docstring's first sentence, for the list of routes."""
        return re.split(r"\.(?:\s|$)", self.get_description())[0] or None

    def get_tags(self) -> list[str]:
        return [tag] if (tag := getattr(self.view, "tag", None)) else super().get_tags()

    def get_override_parameters(self) -> list[Any]:
        """A list's filters. Those of the paging alone are documented by the paginator."""
        query = getattr(self.view, "query_class", None)
        return [query] if self.method == "GET" and query not in (None, PageQuerySerializer) else []

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        error = self.resolve_serializer(ErrorSerializer, "response").ref
        refusal = {"description": "Refused", "content": {"application/json": {"schema": error}}}
        return {**super()._get_response_bodies(direction), "default": refusal}

    def _map_serializer_field(self, field: Any, *args: Any, **kwargs: Any) -> Any:
        schema = super()._map_serializer_field(field, *args, **kwargs)  # type: ignore[no-untyped-call]
        if schema and "enum" in schema.get("items", {}):
            # Kept inline, or a list of choices and a single one would give their enum two names.
            schema["items"] = {"allOf": [schema["items"]]}
        return schema
