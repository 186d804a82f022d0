"""The management routes for imports. A worker does the reading, so callers poll."""

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.management.import_serializers import (
    ImportDetailSerializer,
    ImportSerializer,
    NewImportSerializer,
)
from areas.api.pagination import CursorPagination, listed
from areas.api.validation import validated
from areas.catalog.sets import find_set
from areas.imports import import_jobs
from areas.imports.features import Options
from areas.imports.models import Import


def _detail(job: Import, status: int = 200) -> Response:
    return Response(ImportDetailSerializer(job).data, status)


@extend_schema(tags=["imports"])
class ImportsView(ManagementView):
    parser_classes = [MultiPartParser]
    pagination_class = CursorPagination

    @extend_schema(operation_id="list_imports", responses=ImportSerializer(many=True))
    def get(self, request: Request, set_id: int) -> Response:
        """List the imports of the last day, oldest first."""
        return listed(request, find_set(set_id).imports.defer("shapes", "result"), ImportSerializer)

    @extend_schema(
        operation_id="create_import",
        request=NewImportSerializer,
        responses={202: ImportDetailSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Upload a file of areas. Poll the import until its state is done or failed."""
        area_set, values = find_set(set_id), validated(NewImportSerializer, request.data)
        file, dry_run = values.pop("file"), values.pop("dry_run")
        options = Options(layers=tuple(values.pop("layers", ())), **values)
        return _detail(import_jobs.receive(area_set, file, options, dry_run), 202)


@extend_schema(tags=["imports"])
class ImportView(ManagementView):
    @extend_schema(operation_id="get_import", responses=ImportDetailSerializer)
    def get(self, request: Request, set_id: int, import_id: int) -> Response:
        """An import's progress, and then its result."""
        return _detail(_find(set_id, import_id))


@extend_schema(tags=["imports"])
class ConfirmView(ManagementView):
    @extend_schema(
        operation_id="confirm_import", request=None, responses={202: ImportDetailSerializer}
    )
    def post(self, request: Request, set_id: int, import_id: int) -> Response:
        """Save what a finished dry run showed. A new import, with a new id, takes its place."""
        return _detail(import_jobs.confirm(_find(set_id, import_id)), 202)


def _find(set_id: int, import_id: int) -> Import:
    return get_object_or_404(find_set(set_id).imports.defer("shapes"), pk=import_id)


urlpatterns = [
    path("sets/<int:set_id>/imports", ImportsView.as_view()),
    path("sets/<int:set_id>/imports/<int:import_id>", ImportView.as_view()),
    path("sets/<int:set_id>/imports/<int:import_id>/confirm", ConfirmView.as_view()),
]
