"""Surveys, sensors and estimates in the management API."""

from typing import Any

from rest_framework import serializers

from areas.api.validation import StrictSerializer, model_field
from areas.footfall.models import Sensor
from areas.presence.serializers import NamedSerializer


class SurveySerializer(StrictSerializer):
    period = serializers.IntegerField(required=False, help_text="Seconds that divide a day.")
    crowd = serializers.IntegerField(required=False, help_text="The most people in one estimate.")
    epsilon = serializers.FloatField(required=False, help_text="Of each sketch.")
    bit_count = serializers.IntegerField(read_only=True)


class SensorSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = model_field(Sensor, "name")
    area = serializers.IntegerField(source="area_id")
    state = serializers.CharField(read_only=True, help_text="As for a device.")
    simulated = serializers.BooleanField(read_only=True)


class InvitedSensorSerializer(SensorSerializer):
    link = serializers.URLField(help_text="For `sbf-sensor enrol`. Shown once.")


class RangeSerializer(StrictSerializer):
    since = serializers.DateTimeField(required=False, help_text="Default: a week before `until`.")
    until = serializers.DateTimeField(required=False, help_text="Default: now.")


class ReturnsQuerySerializer(RangeSerializer):
    area = serializers.IntegerField(required=False, help_text="Default: any area.")


class EstimateSerializer(serializers.Serializer[Any]):
    value = serializers.FloatField()
    low = serializers.FloatField(help_text="Of the 95% interval.")
    high = serializers.FloatField()
    distinct_from_zero = serializers.BooleanField()


class ResultSerializer(serializers.Serializer[Any]):
    estimate = EstimateSerializer(allow_null=True)
    problem = serializers.CharField(help_text="Why there is no estimate.")
    partial = serializers.BooleanField(help_text="A sensor missed some or all of a period.")  # type: ignore[assignment]


class PeriodSerializer(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    people = ResultSerializer()


class AreaCountSerializer(serializers.Serializer[Any]):
    area = NamedSerializer()
    people = ResultSerializer(help_text="Distinct over the range.")
    periods = PeriodSerializer(many=True)


class CountsSerializer(serializers.Serializer[Any]):
    people = ResultSerializer(help_text="Distinct over the range and all areas.")
    areas = AreaCountSerializer(many=True)
    epsilon_spent = serializers.FloatField(help_text="By a person who is in every sketch.")


class FlowSerializer(serializers.Serializer[Any]):
    areas = NamedSerializer(many=True)
    people = ResultSerializer(help_text="Seen in both.")


class FlowsSerializer(serializers.Serializer[Any]):
    flows = FlowSerializer(many=True)


class ReturnsSerializer(serializers.Serializer[Any]):
    days = serializers.ListField(child=serializers.DateField())
    people = ResultSerializer(many=True, help_text="Seen on exactly 1, 2, … of those days.")
