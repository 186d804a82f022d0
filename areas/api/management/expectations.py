"""The management routes for expectations."""

from functools import partial
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.pagination import CursorPagination, PageQuerySerializer, listed
from areas.api.validation import IdField, StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.expectations import editing
from areas.expectations.models import MOST_GRACE, Expectation
from areas.expectations.schedules import DAYS
from protocol.core.wire import format_time

_operation = partial(extend_schema, tags=["expectations"])


class _Ids(serializers.ListField):
    child = IdField()

    def to_representation(self, rows: Any) -> list[int]:
        return sorted(row.pk for row in rows.all())


@extend_schema_field({"type": "string", "pattern": "^[0-9]{1,2}:[0-9]{2}$", "example": "08:00"})
class _Clock(serializers.TimeField):
    default_error_messages = {"invalid": "A time looks like 08:00, on the set's 24-hour clock."}

    def __init__(self, **options: Any) -> None:
        super().__init__("%H:%M", ["%H:%M", "%H:%M:%S"], **options)


class ExpectationSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=100, required=False)
    area = IdField(source="area_id")
    everyone = serializers.BooleanField(required=False, help_text="All of the set's devices.")
    groups = _Ids(required=False, help_text="Ids.")
    devices = _Ids(required=False, help_text="Ids.")
    needs = serializers.ChoiceField(
        Expectation.Needs.values, required=False, help_text="Each of them by default, or any one."
    )
    days = serializers.ListField(
        child=serializers.ChoiceField(DAYS),
        required=False,
        help_text="Monday to Friday by default.",
    )
    by = _Clock(help_text="The deadline, in the set's time zone.")
    since = _Clock(
        required=False,
        help_text="Sightings count from then, by default from midnight. Unless it is earlier than "
        "the deadline, it is on the day before.",
    )
    grace_minutes = serializers.IntegerField(
        min_value=0, max_value=MOST_GRACE, required=False, help_text="5 by default."
    )
    active = serializers.BooleanField(required=False)
    next_deadline = serializers.SerializerMethodField(
        help_text="Null if it is paused, or its area is deleted."
    )

    def get_next_deadline(self, expectation: Expectation) -> str | None:
        window = expectation.next_window(timezone.now())
        return format_time(window.deadline) if window else None


class CheckSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    deadline = serializers.DateTimeField()
    expected = serializers.IntegerField(help_text="Devices.")
    missed = serializers.IntegerField(help_text="Missed events, less those that were retracted.")


def _find(set_id: int, expectation_id: int) -> Expectation:
    return get_object_or_404(find_set(set_id).expectations, pk=expectation_id)


class ExpectationsView(ManagementView):
    pagination_class = CursorPagination

    @_operation(
        operation_id="list_expectations",
        parameters=[PageQuerySerializer],
        responses=ExpectationSerializer(many=True),
    )
    def get(self, request: Request, set_id: int) -> Response:
        """List the set's expectations."""
        rows = find_set(set_id).expectations.prefetch_related("area", "devices", "groups")
        return listed(request, rows, ExpectationSerializer)

    @_operation(
        operation_id="create_expectation",
        request=ExpectationSerializer,
        responses={201: ExpectationSerializer},
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Expect devices in an area by a time of day, from the next deadline on."""
        added = editing.add(find_set(set_id), **validated(ExpectationSerializer, request.data))
        return Response(ExpectationSerializer(added).data, 201)


class ExpectationView(ManagementView):
    @_operation(operation_id="get_expectation", responses=ExpectationSerializer)
    def get(self, request: Request, **ids: int) -> Response:
        """Read one expectation."""
        return Response(ExpectationSerializer(_find(**ids)).data)

    @_operation(
        operation_id="update_expectation",
        request=ExpectationSerializer,
        responses=ExpectationSerializer,
    )
    def patch(self, request: Request, **ids: int) -> Response:
        """Change the fields that are sent."""
        found, values = _find(**ids), validated(ExpectationSerializer, request.data, partial=True)
        return Response(ExpectationSerializer(editing.change(found, **values)).data)

    @_operation(operation_id="delete_expectation", responses={204: None})
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete an expectation. Its missed events stay."""
        editing.delete(_find(**ids))
        return Response(status=204)


class ChecksView(ManagementView):
    pagination_class = CursorPagination

    @_operation(
        operation_id="list_expectation_checks",
        parameters=[PageQuerySerializer],
        responses=CheckSerializer(many=True),
    )
    def get(self, request: Request, **ids: int) -> Response:
        """List how each of its past deadlines went."""
        return listed(request, _find(**ids).checks.exclude(judged_at=None), CheckSerializer)


_ALL = "sets/<int:set_id>/expectations"
urlpatterns = [
    path(_ALL, ExpectationsView.as_view()),
    path(f"{_ALL}/<int:expectation_id>", ExpectationView.as_view()),
    path(f"{_ALL}/<int:expectation_id>/checks", ChecksView.as_view()),
]
