"""A set's MQTT broker over HTTP."""

from functools import partial
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ManagementView
from areas.api.validation import IdField, StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.common.errors import Refusal
from areas.mqtt import actions

_operation = partial(extend_schema, tags=["mqtt"])


def _ids(source: str, help_text: str) -> serializers.ListField:
    child = IdField()
    return serializers.ListField(
        source=source, child=child, required=False, max_length=10_000, help_text=help_text
    )


class BrokerSerializer(StrictSerializer):
    host = serializers.CharField(max_length=253)
    port = serializers.IntegerField(
        min_value=1, max_value=65_535, required=False, help_text="At first 1883, or 8883 with TLS."
    )
    tls = serializers.BooleanField(required=False)
    ca_certificate = serializers.CharField(
        max_length=actions.CERTIFICATE_LENGTH,
        required=False,
        allow_blank=True,
        help_text="In PEM. It is trusted in place of the public authorities.",
    )
    username = serializers.CharField(max_length=200, required=False, allow_blank=True)
    password = serializers.CharField(
        max_length=actions.PASSWORD_LENGTH,
        required=False,
        allow_blank=True,
        write_only=True,
        trim_whitespace=False,
        help_text="Send it again with a new host or port, or with other TLS settings.",
    )
    has_password = serializers.BooleanField(read_only=True)
    topic_prefix = serializers.CharField(max_length=100, required=False)
    discovery_prefix = serializers.CharField(max_length=100, required=False)
    home_areas = _ids("home_area_ids", 'These give "home", as does any area called Home.')
    devices = _ids("device_ids", "With `groups`, those to publish. Both empty for all.")
    groups = _ids("group_ids", "Their devices are published, besides `devices`.")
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
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method not in SAFE_METHODS and not getattr(request.user, "is_admin", False):
            raise PermissionDenied("Only an admin who is logged in can change the broker.")

    @_operation(operation_id="get_broker", responses=BrokerSerializer)
    def get(self, request: Request, set_id: int) -> Response:
        """The set's broker, and how publishing goes."""
        return Response(BrokerSerializer(actions.find_broker(find_set(set_id))).data)

    @_operation(
        operation_id="add_broker", request=BrokerSerializer, responses={201: BrokerSerializer}
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Starts publishing each device's present area. A set has one broker at most."""
        area_set, values = find_set(set_id), validated(BrokerSerializer, request.data)
        if actions.broker_of(area_set):
            raise Refusal("This set has a broker already; change it with PATCH.", "conflict", 409)
        return Response(BrokerSerializer(actions.save_broker(area_set, **values)).data, 201)

    @_operation(operation_id="change_broker", request=BrokerSerializer, responses=BrokerSerializer)
    def patch(self, request: Request, set_id: int) -> Response:
        """Changes the fields that are sent."""
        actions.find_broker(area_set := find_set(set_id))
        values = validated(BrokerSerializer, request.data, partial=True)
        return Response(BrokerSerializer(actions.save_broker(area_set, **values)).data)

    @_operation(operation_id="remove_broker", responses={204: None})
    def delete(self, request: Request, set_id: int) -> Response:
        """Stops publishing, and clears the retained topics."""
        actions.remove_broker(find_set(set_id))
        return Response(status=204)


class BrokerTestView(ManagementView):
    @_operation(operation_id="test_broker", request=None, responses={202: BrokerSerializer})
    def post(self, request: Request, set_id: int) -> Response:
        """Sends a test message, and every device again. Poll the broker's `test` for the result."""
        return Response(BrokerSerializer(actions.send_test(find_set(set_id))).data, 202)


urlpatterns = [
    path("sets/<int:set_id>/mqtt", BrokerView.as_view()),
    path("sets/<int:set_id>/mqtt/test", BrokerTestView.as_view()),
]
