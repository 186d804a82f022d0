"""The management routes for footfall."""

from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management import footfall_serializers as shapes
from areas.api.management.base import ListView, ManagementView
from areas.api.schema import operation
from areas.api.validation import (
    validated,
)
from areas.catalog import editing
from areas.catalog.models import Area
from areas.devices import enrolment
from areas.footfall import surveys
from areas.footfall.estimates import Range
from areas.footfall.models import Sensor, Survey

_WEEK = timedelta(days=7)


class _Footfall(ManagementView):
    tag = "footfall"

    @property
    def survey(self) -> Survey:
        return surveys.survey_of(self.area_set)


class SurveyView(_Footfall):
    serializer_class = shapes.SurveySerializer

    @operation("get_survey")
    def get(self, request: Request, **ids: int) -> Response:
        """Read the set's footfall settings."""
        return self.shown(self.survey)

    @operation("set_up_survey")
    def put(self, request: Request, **ids: int) -> Response:
        """Set footfall up. Once there are sensors, the settings are fixed."""
        return self.shown(surveys.set_up(self.area_set, **self.given()))

    @operation("delete_survey")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete the settings, the sensors and all sketches."""
        surveys.stop(self.survey)
        return Response(status=204)


class _Sensors(_Footfall):
    serializer_class, lookup_url_kwarg = shapes.SensorSerializer, "sensor_id"

    def get_queryset(self) -> QuerySet[Any]:
        return self.survey.sensors.all()


@operation("list_sensors")
class SensorsView(_Sensors, ListView):
    """List the set's sensors, oldest first."""

    def get_queryset(self) -> QuerySet[Any]:
        return Sensor.objects.filter(survey__area_set=self.area_set)  # empty without a survey

    @operation("create_sensor", {201: shapes.InvitedSensorSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Add a sensor to an area, and get its enrolment link."""
        survey, values = self.survey, self.given()
        area = editing.find(self.area_set, values["area_id"])
        sensor, link = surveys.add_sensor(survey, area, values["name"])
        return self.shown(sensor, 201, link=link)


class SensorView(_Sensors):
    @operation("delete_sensor")
    def delete(self, request: Request, **ids: int) -> Response:
        """Delete a sensor with its sketches."""
        surveys.delete_sensor(self.get_object())
        return Response(status=204)


class SensorLinkView(_Sensors):
    @operation("create_sensor_link", {201: shapes.InvitedSensorSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Get a new link, and void any earlier one."""
        sensor = self.get_object()
        return self.shown(sensor, 201, link=enrolment.new_link(sensor))


class RevokeSensorView(_Sensors):
    @operation("revoke_sensor", request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Stop a sensor. Its sketches are kept."""
        enrolment.revoke(sensor := self.get_object())
        return self.shown(sensor)


class CountsView(_Footfall):
    serializer_class = shapes.CountsSerializer

    @operation("estimate_counts", parameters=[shapes.RangeSerializer])
    def get(self, request: Request, **ids: int) -> Response:
        """Estimate the people in each area, by period and over the range."""
        found = _range(self.survey, validated(shapes.RangeSerializer, request.query_params))
        areas = [
            {
                "area": area,
                "people": found.total(area),
                "periods": [period for period in found.periods(area) if period.sent],
            }
            for area in found.areas
        ]
        body = {"people": found.total(), "areas": areas, "epsilon_spent": found.epsilon_spent}
        return self.shown(body)


class FlowsView(_Footfall):
    serializer_class = shapes.FlowsSerializer

    @operation("estimate_flows", parameters=[shapes.RangeSerializer])
    def get(self, request: Request, **ids: int) -> Response:
        """Estimate the people seen in both of each pair of areas."""
        found = _range(self.survey, validated(shapes.RangeSerializer, request.query_params))
        flows = [{"areas": [one, other], "people": both} for one, other, both in found.flows()]
        return self.shown({"flows": flows})


class ReturnsView(_Footfall):
    serializer_class = shapes.ReturnsSerializer

    @operation("estimate_returns", parameters=[shapes.ReturnsQuerySerializer])
    def get(self, request: Request, **ids: int) -> Response:
        """Estimate the people seen on exactly t of the range's days, at most its last 14."""
        survey, query = self.survey, validated(shapes.ReturnsQuerySerializer, request.query_params)
        areas = Area.with_deleted.filter(area_set=self.area_set)
        area = get_object_or_404(areas, pk=query["area"]) if "area" in query else None
        people, days = _range(survey, query).returns(area)
        return self.shown({"days": days, "people": people})


def _range(survey: Survey, query: dict[str, Any]) -> Range:
    until = query.get("until", timezone.now())
    return Range(survey, query.get("since") or (until - _WEEK if until.year > 1 else until), until)


urlpatterns = [
    path("sets/<int:set_id>/footfall", SurveyView.as_view()),
    path("sets/<int:set_id>/footfall/counts", CountsView.as_view()),
    path("sets/<int:set_id>/footfall/flows", FlowsView.as_view()),
    path("sets/<int:set_id>/footfall/returns", ReturnsView.as_view()),
    path("sets/<int:set_id>/sensors", SensorsView.as_view()),
    path("sets/<int:set_id>/sensors/<int:sensor_id>", SensorView.as_view()),
    path("sets/<int:set_id>/sensors/<int:sensor_id>/link", SensorLinkView.as_view()),
    path("sets/<int:set_id>/sensors/<int:sensor_id>/revoke", RevokeSensorView.as_view()),
]
