"""A set's MQTT broker over HTTP."""

from functools import partial

from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.schema import operation
from areas.api.validation import (
    IdsField,
    StrictSerializer,
    model_field,
)
from areas.common.errors import Refusal
from areas.mqtt import actions
from areas.mqtt.models import Broker

_ids = partial(IdsField, max_length=10_000)


class BrokerSerializer(StrictSerializer):
    host = model_field(Broker, "host")
    port = model_field(Broker, "port", required=False, help_text="At first 1883, or 8883 with TLS.")
    tls = serializers.BooleanField(required=False)
    ca_certificate = serializers.CharField(
        max_length=actions.CERTIFICATE_LENGTH,
        required=False,
        allow_blank=True,
        help_text="In PEM. It is trusted in place of the public authorities.",
    )
    username = model_field(Broker, "username", required=False, allow_blank=True)
    password = serializers.CharField(
        max_length=actions.PASSWORD_LENGTH,
        required=False,
        allow_blank=True,
        write_only=True,
        trim_whitespace=False,
        help_text="Send it again with a new host or port, or with other TLS settings.",
    )
    has_password = serializers.BooleanField(read_only=True)
    topic_prefix = model_field(Broker, "topic_prefix", required=False)
    discovery_prefix = model_field(Broker, "discovery_prefix", required=False)
    home_areas = _ids(
        source="home_area_ids", help_text='These give "home", as does any area called Home.'
    )
    devices = _ids(
        source="device_ids", help_text="With `groups`, those to publish. Both empty for all."
    )
    groups = _ids(source="group_ids", help_text="Their devices are published, besides `devices`.")
    base_topic = serializers.CharField(
        read_only=True, help_text="A device's state is in BASE_TOPIC/ID/state."
    )
    state = serializers.CharField(read_only=True, help_text="connecting, working or failing.")
    published_devices = serializers.IntegerField(read_only=True)
    reached_at = serializers.DateTimeField(read_only=True, allow_null=True)
    last_failure = serializers.CharField(read_only=True, help_text="For people. Empty if none.")
    last_failure_at = serializers.DateTimeField(read_only=True, allow_null=True)
    next_attempt_at = serializers.DateTimeField(
        read_only=True, allow_null=True, help_text="Null unless it is failing."
    )
    test = serializers.CharField(read_only=True, help_text="none, waiting, passed or failed.")


class BrokerView(ManagementView):
    tag, serializer_class, to_change = "mqtt", BrokerSerializer, "manage_broker"

    @operation("get_broker")
    def get(self, request: Request, **ids: int) -> Response:
        """The set's broker, and how publishing goes."""
        return self.shown(actions.find_broker(self.area_set))

    @operation("add_broker", {201: BrokerSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Starts publishing each device's present area. A set has one broker at most."""
        area_set, values = self.area_set, self.given()
        if actions.broker_of(area_set):
            raise Refusal("This set has a broker already; change it with PATCH.", "conflict", 409)
        return self.shown(actions.save_broker(area_set, **values), 201)

    @operation("change_broker")
    def patch(self, request: Request, **ids: int) -> Response:
        """Changes the fields that are sent."""
        actions.find_broker(self.area_set)
        return self.shown(actions.save_broker(self.area_set, **self.given()))

    @operation("remove_broker")
    def delete(self, request: Request, **ids: int) -> Response:
        """Stops publishing, and clears the retained topics."""
        actions.remove_broker(self.area_set)
        return Response(status=204)


class BrokerTestView(ManagementView):
    tag, serializer_class = "mqtt", BrokerSerializer

    @operation("test_broker", {202: BrokerSerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Sends a test message, and every device again. Poll the broker's `test` for the result."""
        return self.shown(actions.send_test(self.area_set), 202)


urlpatterns = [
    path("sets/<int:set_id>/mqtt", BrokerView.as_view()),
    path("sets/<int:set_id>/mqtt/test", BrokerTestView.as_view()),
]
