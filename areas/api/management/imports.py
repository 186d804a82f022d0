"""The management routes for imports. A worker does the reading, so callers poll."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.management.import_serializers import (
    ImportDetailSerializer,
    ImportSerializer,
    NewImportSerializer,
)
from areas.api.schema import operation
from areas.imports import import_jobs
from areas.imports.features import Options


class _Imports(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "imports", ImportDetailSerializer, "import_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.imports.defer("shapes")


@operation("list_imports")
class ImportsView(ListView):
    """List the imports of the last day, oldest first."""

    tag, serializer_class, parser_classes = "imports", ImportSerializer, [MultiPartParser]

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.imports.defer("shapes", "result")

    @operation("create_import", {202: ImportDetailSerializer}, NewImportSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Upload a file of areas. Poll the import until its state is done or failed."""
        area_set, values = self.area_set, self.given(NewImportSerializer)
        file, dry_run = values.pop("file"), values.pop("dry_run")
        options = Options(layers=tuple(values.pop("layers", ())), **values)
        job = import_jobs.receive(area_set, file, options, dry_run)
        return Response(ImportDetailSerializer(job).data, 202)


@operation("get_import")
class ImportView(_Imports, DetailView):
    """An import's progress, and then its result."""


class ConfirmView(_Imports):
    @operation("confirm_import", {202: ImportDetailSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Save what a finished dry run showed. A new import, with a new id, takes its place."""
        return self.shown(import_jobs.confirm(self.get_object()), 202)


urlpatterns = [
    path("sets/<int:set_id>/imports", ImportsView.as_view()),
    path("sets/<int:set_id>/imports/<int:import_id>", ImportView.as_view()),
    path("sets/<int:set_id>/imports/<int:import_id>/confirm", ConfirmView.as_view()),
]
