"""The management routes for expectations."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.pagination import PageQuerySerializer
from areas.api.schema import operation
from areas.api.validation import (
    IdField,
    IdsField,
    ItemsField,
    StrictSerializer,
    model_field,
)
from areas.expectations import editing
from areas.expectations.models import Expectation
from areas.expectations.schedules import DAYS
from protocol.core.wire import format_time


@extend_schema_field({"type": "string", "pattern": "^[0-9]{1,2}:[0-9]{2}$", "example": "08:00"})
class _Clock(serializers.TimeField):
    default_error_messages = {"invalid": "A time looks like 08:00, on the set's 24-hour clock."}

    def __init__(self, **options: Any) -> None:
        super().__init__("%H:%M", ["%H:%M", "%H:%M:%S"], **options)


class ExpectationSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = model_field(Expectation, "name", required=False)
    area = IdField(source="area_id")
    everyone = serializers.BooleanField(required=False, help_text="All of the set's devices.")
    groups = IdsField(help_text="Ids.")
    devices = IdsField(help_text="Ids.")
    needs = serializers.ChoiceField(
        Expectation.Needs.values, required=False, help_text="Each of them by default, or any one."
    )
    days = ItemsField(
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
    grace_minutes = model_field(
        Expectation, "grace_minutes", required=False, help_text="5 by default."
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


class _Expectations(ManagementView):
    tag, serializer_class = "expectations", ExpectationSerializer
    lookup_url_kwarg = "expectation_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.expectations.prefetch_related("area", "devices", "groups")


@operation("list_expectations", parameters=[PageQuerySerializer])
class ExpectationsView(_Expectations, ListView):
    """List the set's expectations."""

    @operation("create_expectation", {201: ExpectationSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Expect devices in an area by a time of day, from the next deadline on."""
        return self.shown(editing.add(self.area_set, **self.given()), 201)


@operation("get_expectation")
class ExpectationView(_Expectations, DetailView):
    """Read one expectation."""

    @operation("update_expectation")
    def patch(self, request: Request, **ids: int) -> Response:
        """Change the fields that are sent."""
        return self.shown(editing.change(self.get_object(), **self.given()))

    @operation("delete_expectation")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete an expectation. Its missed events stay."""
        editing.delete(self.get_object())
        return Response(status=204)


@operation("list_expectation_checks", parameters=[PageQuerySerializer])
class ChecksView(ListView):
    """List how each of its past deadlines went."""

    tag, serializer_class = "expectations", CheckSerializer

    def get_queryset(self) -> QuerySet[Any]:
        found = get_object_or_404(self.area_set.expectations, pk=self.kwargs["expectation_id"])
        return found.checks.exclude(judged_at=None)


_ALL = "sets/<int:set_id>/expectations"
urlpatterns = [
    path(_ALL, ExpectationsView.as_view()),
    path(f"{_ALL}/<int:expectation_id>", ExpectationView.as_view()),
    path(f"{_ALL}/<int:expectation_id>/checks", ChecksView.as_view()),
]
