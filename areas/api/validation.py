"""Checking a request's fields."""

from collections.abc import Mapping
from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.serializers import IntegerField, Serializer


class StrictSerializer(Serializer[Any]):
    """Refuses unknown fields: ignoring a misspelt one would report work that was never done."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValidationError({"non_field_errors": ["Send a JSON object."]})
        if unknown := [name for name in data if name not in self.fields]:
            known = ", ".join(name for name, field in self.fields.items() if not field.read_only)
            raise ValidationError({unknown[0][:100]: [f"Unknown here; there are: {known}."]})
        return super().to_internal_value(data)


def validated(
    serializer: type[Serializer[Any]], data: Any, partial: bool = False
) -> dict[str, Any]:
    bound = serializer(data=data, partial=partial)
    bound.is_valid(raise_exception=True)
    return dict(bound.validated_data)


class IdField(IntegerField):
    """Devices take their group by name, so a name is a likely slip where an id is wanted."""

    default_error_messages = {"invalid": "Give the id, a whole number, and not the name."}
