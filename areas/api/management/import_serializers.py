"""An import as the API takes and shows it."""

import math
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from areas.api.management.import_readings import ROLES, ReadingSerializer, chosen_columns
from areas.api.validation import ItemsField, StrictSerializer
from areas.catalog.models import AreaSet, validate_cell_size
from areas.devices.consent import affected_by, awaiting_consent
from areas.imports.features import AUTO
from areas.imports.models import Import
from protocol.core.suites import SUITES
from protocol.formats.columns import METRES, ORDERS


def _finite(number: float) -> None:
    if not math.isfinite(number):
        raise serializers.ValidationError("A valid number is required.")


def _number(help_text: str, *more: Any) -> serializers.FloatField:
    return serializers.FloatField(required=False, validators=[_finite, *more], help_text=help_text)


def _text(most: int, help_text: str) -> serializers.CharField:
    return serializers.CharField(required=False, max_length=most, help_text=help_text)


UNITS = list(METRES)


class NewImportSerializer(StrictSerializer):
    file = serializers.FileField()
    dry_run = serializers.BooleanField(default=False, help_text="Save nothing until confirmed.")
    name_field = _text(200, "The property that holds the names.")
    layers = ItemsField(
        child=serializers.CharField(), required=False, help_text="Without it, all of them."
    )
    columns = ItemsField(
        child=serializers.CharField(max_length=1000, trim_whitespace=False),
        required=False,
        help_text=f"Each is ROLE=TITLE, and says what a column holds. Roles: {', '.join(ROLES)}.",
    )
    order = serializers.ChoiceField(
        list(ORDERS), required=False, help_text="Of the coordinates in a pair or an outline."
    )
    hemisphere = serializers.RegexField(
        "^([NSns][EWew]?|[EWew][NSns]?)$",
        required=False,
        help_text="Of degrees without a letter, such as S, W or SW.",
        error_messages={"invalid": "Give N or S, E or W, or one of each."},
    )
    radius_unit = serializers.ChoiceField(UNITS, required=False, help_text="The file's.")
    width_unit = serializers.ChoiceField(UNITS, required=False, help_text="The file's.")
    radius = _number("Of points, in metres.")
    width = _number("Of lines, in metres.")
    crs = _text(100, "The file's projection, such as EPSG:31370.")
    encoding = _text(40, "Such as cp1250.")
    swap = serializers.BooleanField(default=False, help_text="Swap latitude and longitude.")
    remove_missing = serializers.BooleanField(
        default=False, help_text="Remove areas that the file does not have."
    )
    cell_size = _number("Changes the set's, in degrees.", validate_cell_size)
    auto_cell_size = serializers.BooleanField(
        default=False,
        help_text="For a tiled set with no areas: the finest size whose download is within 5 MB.",
    )
    overlaps = serializers.ChoiceField(
        AreaSet.Overlaps.choices, required=False, help_text="Changes the set's."
    )
    suite = serializers.ChoiceField(list(SUITES), required=False, help_text="Changes the set's.")

    def validate_columns(self, choices: list[str]) -> dict[str, str]:
        return chosen_columns(choices)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.pop("auto_cell_size") and attrs.setdefault("cell_size", AUTO) != AUTO:
            raise serializers.ValidationError("Give cell_size or auto_cell_size, not both.")
        return attrs


class ImportNoteSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="skipped, repaired or warning.")
    where = serializers.CharField()
    reason = serializers.CharField()


class ImportLayerSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    features = serializers.IntegerField()


class ForecastSerializer(serializers.Serializer[Any]):
    cells = serializers.IntegerField()
    tiles = serializers.IntegerField(allow_null=True, help_text="Null unless the set is tiled.")
    slots = serializers.IntegerField()
    bytes = serializers.IntegerField()
    seconds = serializers.FloatField(help_text="A rough build time on one core.")


class AffectedSerializer(serializers.Serializer[Any]):
    """Devices by name. The last two lists are part of the first, on a move to tiled-curve."""

    must_consent = serializers.ListField(child=serializers.CharField())
    must_update = serializers.ListField(
        child=serializers.CharField(), help_text="Their last reports look like release 0.1.0's."
    )
    may_need_update = serializers.ListField(
        child=serializers.CharField(), help_text="No report has shown how old their software is."
    )


class ImportResultSerializer(serializers.Serializer[Any]):
    """Empty until the import ends.

    A failed one has at most `layers`, `fields`, `readings` and `asks_for`.
    """

    added = serializers.IntegerField(required=False)
    updated = serializers.IntegerField(required=False)
    unchanged = serializers.IntegerField(required=False)
    kept = serializers.IntegerField(required=False, help_text="Areas that the file does not have.")
    removed = serializers.IntegerField(required=False)
    changes_anything = serializers.BooleanField(required=False)
    name_field = serializers.CharField(required=False, allow_null=True)
    notes = ImportNoteSerializer(many=True, required=False)
    never_hit = serializers.ListField(child=serializers.CharField(), required=False)
    filter = ForecastSerializer(required=False)
    filter_before = ForecastSerializer(
        required=False, allow_null=True, help_text="If the set's settings change."
    )
    cell_size = serializers.FloatField(required=False, help_text="The set's, in degrees.")
    size_choice = serializers.CharField(required=False, help_text="What auto chose, in words.")
    sliver_warning = serializers.CharField(required=False, help_text="Empty if there is none.")
    readings = ReadingSerializer(many=True, required=False, help_text="Of each chosen layer.")
    asks_for = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="If the error is a question: the options that could answer it.",
    )
    layers = ImportLayerSerializer(many=True, required=False)
    fields = serializers.ListField(child=serializers.CharField(), required=False)  # type: ignore[assignment]


class ImportSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    file_name = serializers.CharField()
    dry_run = serializers.BooleanField()
    options = serializers.DictField()
    state = serializers.CharField(help_text="queued, running, done or failed.")
    progress = serializers.FloatField(help_text="From 0 to 1.")
    error = serializers.CharField(help_text="Why it failed.")
    requested_at = serializers.DateTimeField()
    finished_at = serializers.DateTimeField(allow_null=True)


class ImportDetailSerializer(ImportSerializer):
    result = serializers.SerializerMethodField()
    devices_awaiting_consent = serializers.SerializerMethodField(
        help_text="Their owners have yet to agree to this import's suite and cell size."
    )
    affected_devices = serializers.SerializerMethodField()

    @extend_schema_field(AffectedSerializer)
    def get_affected_devices(self, job: Import) -> Any:
        return AffectedSerializer(affected_by(job.resulting_set)).data

    @extend_schema_field(ImportResultSerializer)
    def get_result(self, job: Import) -> Any:
        return job.result

    def get_devices_awaiting_consent(self, job: Import) -> int:
        return awaiting_consent(job.resulting_set).count()
