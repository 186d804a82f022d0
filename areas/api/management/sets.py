"""The management routes for area sets."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas import policy
from areas.api.management.base import ListView, ManagementView
from areas.api.management.import_serializers import AffectedSerializer, ForecastSerializer
from areas.api.pagination import PageQuerySerializer
from areas.api.schema import operation
from areas.api.validation import (
    StrictSerializer,
    validated,
)
from areas.catalog import sets
from areas.catalog.cells import ground_of, stored_forecast
from areas.catalog.models import AreaSet
from areas.common.downloads import download
from areas.deletion.sets import delete_set
from areas.devices.consent import affected_by, awaiting_consent
from areas.imports.exports import area_files
from areas.imports.exports.area_files import MEDIA_TYPES

_INTERNAL = ("former_interval", "shortened_at")  # every other field is a setting


class SetSerializer(StrictSerializer, serializers.ModelSerializer[AreaSet]):
    class Meta:
        model = AreaSet
        fields = [field.name for field in AreaSet._meta.fields if field.name not in _INTERNAL]
        extra_kwargs: dict[str, Any] = {"name": {"validators": []}}  # saving checks it


class ChangedSetSerializer(SetSerializer):
    devices_awaiting_consent = serializers.IntegerField(
        read_only=True, help_text="Their owners have yet to agree to this suite and cell size."
    )

    class Meta(SetSerializer.Meta):
        fields = [*SetSerializer.Meta.fields, "devices_awaiting_consent"]


class SetPreviewSerializer(serializers.Serializer[Any]):
    filter_before = ForecastSerializer(allow_null=True, help_text="Null without areas.")
    filter = ForecastSerializer()
    affected_devices = AffectedSerializer()


class SetQuerySerializer(PageQuerySerializer):
    name = serializers.CharField(required=False, help_text="The whole name.")


class ExportQuerySerializer(StrictSerializer):
    format = serializers.ChoiceField(list(area_files.FORMATS), default="geojson")


class _Sets(ManagementView):
    tag, serializer_class = "sets", SetSerializer

    def changed(self) -> AreaSet:
        """With the body's settings, and unsaved."""
        area_set = self.area_set
        for name, value in validated(ChangedSetSerializer, self.request.data, partial=True).items():
            setattr(area_set, name, value)
        return area_set


@operation("list_sets")
class SetsView(_Sets, ListView):
    """List the area sets, oldest first."""

    query_class, to_change = SetQuerySerializer, "create_sets"

    def get_queryset(self) -> QuerySet[Any]:
        return policy.sets_of(self.request.user)

    @operation("create_set", {201: SetSerializer})
    def post(self, request: Request) -> Response:
        """Add an area set. Only `name` is required."""
        sets.save_set(area_set := sets.new_set(**self.given()))
        return self.shown(area_set, 201)


class SetView(_Sets):
    @operation("get_set")
    def get(self, request: Request, **ids: int) -> Response:
        """Read a set's settings."""
        return self.shown(self.area_set)

    @operation("update_set", ChangedSetSerializer)
    def patch(self, request: Request, **ids: int) -> Response:
        """Change the settings that are given. Another suite or cell size may need consent."""
        sets.save_set(area_set := self.changed(), changed=list(request.data))
        return self.shown(area_set, devices_awaiting_consent=awaiting_consent(area_set).count())

    @operation("delete_set")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete a set with its areas, devices, webhooks and history."""
        delete_set(self.area_set)
        return Response(status=204)


class SetPreviewView(_Sets):
    @operation("preview_set", SetPreviewSerializer, SetSerializer(partial=True))
    def post(self, request: Request, **ids: int) -> Response:
        """What these settings would do to the filter and to the devices. Saves nothing."""
        area_set = self.changed()
        area_set.full_clean()
        preview = {
            "filter_before": stored_forecast(area_set),
            "filter": ground_of(area_set).forecast,
            "affected_devices": affected_by(area_set),
        }
        return Response(SetPreviewSerializer(preview).data)


_FILES = {
    (200, kind): OpenApiTypes.OBJECT if kind.endswith("json") else OpenApiTypes.BINARY
    for kind in MEDIA_TYPES.values()
}


class ExportView(ManagementView):
    @operation("export_areas", _FILES, parameters=[ExportQuerySerializer], tags=["areas"])
    def get(self, request: Request, **ids: int) -> HttpResponseBase:
        """All of the set's areas as one file, which can be imported again."""
        area_set = self.area_set
        kind = validated(ExportQuerySerializer, request.query_params)["format"]
        lines = area_files.FORMATS[kind](area_set)
        return download(lines, f"{area_set.name}.{kind}", MEDIA_TYPES[kind])


urlpatterns = [
    path("sets", SetsView.as_view()),
    path("sets/<int:set_id>", SetView.as_view()),
    path("sets/<int:set_id>/preview", SetPreviewView.as_view()),
    path("sets/<int:set_id>/export", ExportView.as_view()),
]
