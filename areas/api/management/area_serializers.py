"""An area as a GeoJSON Feature, with the properties that an export has."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from areas.catalog import hours
from areas.catalog.fields import titled
from areas.catalog.models import Area
from areas.catalog.rings import MOST_RINGS

_GEOMETRY = {
    "type": "object",
    "description": "A GeoJSON Polygon or MultiPolygon, or a Point for an area with a radius.",
    "required": ["type", "coordinates"],
    "properties": {
        "type": {"type": "string", "pattern": "^(Point|Polygon|MultiPolygon)$"},
        "coordinates": {"type": "array", "items": {}},
    },
}


@extend_schema_field(_GEOMETRY)
class GeometryField(serializers.Field[Any, Any, Any, Any]):
    """Checked by the edit, which refuses with the place of the fault."""

    def to_internal_value(self, data: Any) -> Any:
        return data

    def to_representation(self, value: Any) -> Any:
        return value


class AreaPropertiesSerializer(serializers.ModelSerializer[Area]):
    active_hours = serializers.CharField(
        source="hours",
        required=False,
        allow_blank=True,
        allow_null=True,
        help_text='As "Mo-Fr 08:00-18:00; Sa,Su 22:00-06:00", in the time zone of the set. '
        "Empty is always.",
    )

    class Meta:
        model = Area
        fields = [*titled("api"), "version"]
        extra_kwargs = {
            "colour": {"max_length": None},  # Its pattern says more.
            "priority": {"help_text": "Where areas overlap, the higher priority owns the cell."},
            "ring": {"read_only": True, "help_text": "1 is innermost."},
            "rings": {
                "min_value": 1,
                "max_value": MOST_RINGS,
                "help_text": "Cuts the circle into this many areas.",
            },
            "starts_on": {"help_text": "The first day."},
            "ends_on": {"help_text": "The last day."},
            "version": {"help_text": "Rises with every change."},
        }

    def validate_active_hours(self, text: str | None) -> str:
        return hours.tidy(text or "")

    def to_internal_value(self, data: Any) -> Any:
        # Ignoring a misspelt property would report a change that was never made.
        if isinstance(data, dict) and data.keys() - self.fields.keys():
            known = ", ".join(self.fields)
            raise serializers.ValidationError([f"An area has only these properties: {known}."])
        return super().to_internal_value(data)


class AreaChangePropertiesSerializer(AreaPropertiesSerializer):
    version = serializers.IntegerField(min_value=1, help_text="The version that you last read.")

    def get_extra_kwargs(self) -> dict[str, Any]:
        return super().get_extra_kwargs() | {"name": {"required": False}}


class AreaSerializer(serializers.Serializer[Any]):
    type = serializers.RegexField("^Feature$", default="Feature")
    id = serializers.IntegerField(read_only=True)
    properties = AreaPropertiesSerializer(source="*")
    geometry = GeometryField()

    def validate(self, attrs: Any) -> Any:
        if "version" not in attrs and self.initial_data["properties"].get("ring") is not None:
            raise serializers.ValidationError('Rings are made together; leave out "ring".')
        return {name: value for name, value in attrs.items() if name != "type"}


class AreaChangeSerializer(AreaSerializer):
    properties = AreaChangePropertiesSerializer(source="*")
    geometry = GeometryField(required=False)


class AreaVersionSerializer(serializers.Serializer[Any]):
    version = serializers.IntegerField(
        required=False, min_value=1, help_text="Refuses with 409 if the area has changed since."
    )
