"""The management routes for imports. A worker does the reading, so callers poll."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from areas.accounts.api import ManagementView
from areas.catalog.importing import Options
from areas.catalog.management_api import AwaitingConsent, find_set
from areas.common.api import validated
from areas.common.pagination import CursorPagination, listed
from areas.uploads import uploading
from areas.uploads.models import Upload
from areas.uploads.serializers import ImportDetailSerializer, ImportSerializer, NewImportSerializer


class _ImportsBase(ManagementView):
    awaiting_consent: Any = None

    def answer(self, upload: Upload, status: int = 200) -> Response:
        context = {"awaiting_consent": self.awaiting_consent}
        return Response(ImportDetailSerializer(upload, context=context).data, status)


@extend_schema(tags=["imports"])
class ImportsView(_ImportsBase):
    parser_classes = [MultiPartParser]
    pagination_class = CursorPagination

    @extend_schema(operation_id="list_imports", responses=ImportSerializer(many=True))
    def get(self, request: Request, set_id: int) -> Response:
        """List the imports of the last day, oldest first."""
        return listed(request, find_set(set_id).uploads.defer("shapes", "result"), ImportSerializer)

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
        return self.answer(uploading.receive(area_set, file, options, dry_run), 202)


@extend_schema(tags=["imports"])
class ImportView(_ImportsBase):
    @extend_schema(operation_id="get_import", responses=ImportDetailSerializer)
    def get(self, request: Request, set_id: int, import_id: int) -> Response:
        """An import's progress, and then its result."""
        return self.answer(_find(set_id, import_id))


@extend_schema(tags=["imports"])
class ConfirmView(_ImportsBase):
    @extend_schema(
        operation_id="confirm_import", request=None, responses={202: ImportDetailSerializer}
    )
    def post(self, request: Request, set_id: int, import_id: int) -> Response:
        """Save what a finished dry run showed. A new import, with a new id, takes its place."""
        return self.answer(uploading.confirm(_find(set_id, import_id)), 202)


def _find(set_id: int, import_id: int) -> Upload:
    return get_object_or_404(find_set(set_id).uploads.defer("shapes"), pk=import_id)


def import_routes(awaiting_consent: AwaitingConsent) -> list[URLPattern]:
    views = {
        "": ImportsView,
        "/<int:import_id>": ImportView,
        "/<int:import_id>/confirm": ConfirmView,
    }
    return [
        path(f"sets/<int:set_id>/imports{tail}", view.as_view(awaiting_consent=awaiting_consent))
        for tail, view in views.items()
    ]
