"""The management routes for a set's areas."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.area_serializers import (
    AreaChangeSerializer,
    AreaSerializer,
    AreaVersionSerializer,
)
from areas.api.management.base import ListView, ManagementView
from areas.api.schema import operation
from areas.api.validation import (
    validated,
)
from areas.catalog import editing


class _Areas(ManagementView):
    tag, serializer_class = "areas", AreaSerializer


@operation("list_areas")
class AreasView(_Areas, ListView):
    """List the set's areas, oldest first."""

    query_class = None

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.areas.all()

    @operation("create_area", {201: AreaSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Add an area. With `rings`, adds one for each ring and answers with the outermost."""
        return self.shown(editing.create(self.area_set, self.given()), 201)


class AreaView(_Areas):
    @operation("get_area")
    def get(self, request: Request, set_id: int, area_id: int) -> Response:
        """Read one area."""
        return self.shown(editing.find(self.area_set, area_id))

    @operation("update_area", request=AreaChangeSerializer)
    def patch(self, request: Request, set_id: int, area_id: int) -> Response:
        """Change what is given. `properties.version` is required; a stale one answers 409.

        The rings around a point change together.
        """
        area_set, values = self.area_set, validated(AreaChangeSerializer, request.data)
        return self.shown(editing.update(area_set, area_id, values.pop("version"), values))

    @operation("delete_area", parameters=[AreaVersionSerializer])
    def delete(self, request: Request, set_id: int, area_id: int) -> Response:
        """Delete an area, or all the rings around its point. Past hits keep its name."""
        version = validated(AreaVersionSerializer, request.query_params).get("version")
        editing.delete(self.area_set, area_id, version)
        return Response(status=204)


urlpatterns = [
    path("sets/<int:set_id>/areas", AreasView.as_view(), name="api-areas"),
    path("sets/<int:set_id>/areas/<int:area_id>", AreaView.as_view()),
]
