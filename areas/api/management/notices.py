"""Notices over HTTP. A destination goes in and never comes out."""

import json
from functools import partial
from typing import Any

from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.webhook_serializers import (
    DeliveryFilterSerializer,
    DeliverySerializer,
    ReceiverSerializer,
)
from areas.api.management.webhooks import ReceiverView
from areas.api.validation import StrictSerializer, validated
from areas.catalog.sets import find_set
from areas.common.names import validate_line
from areas.presence.models import Event
from areas.webhooks import actions
from areas.webhooks.models import NAME_LENGTH, Delivery, Webhook
from areas.webhooks.notices.message_text import Writer
from areas.webhooks.notices.services import SERVICES

_FIELDS = " ".join(
    f"{name}: {', '.join(field.name for field in kind.fields)}." for name, kind in SERVICES.items()
)


class NoticeSerializer(ReceiverSerializer):
    service = serializers.ChoiceField(list(SERVICES), read_only=True)
    name = serializers.CharField(
        max_length=NAME_LENGTH, required=False, allow_blank=True, validators=[validate_line]
    )
    goes_to = serializers.CharField(
        read_only=True, help_text="The service, and a mail's recipients."
    )
    event_types = serializers.ListField(
        child=serializers.ChoiceField(Event.Type.values),
        required=False,
        help_text="At first enter, missed, silent and back. Empty for none.",
    )
    timesheet = serializers.BooleanField(
        required=False, help_text="Whether an e-mail notice sends the timesheet each Monday."
    )


class DestinationSerializer(StrictSerializer):
    destination = serializers.DictField(
        child=serializers.CharField(allow_blank=True),
        write_only=True,
        help_text=f"The service's fields. {_FIELDS}",
    )


class NewNoticeSerializer(DestinationSerializer, NoticeSerializer):
    service = serializers.ChoiceField(list(SERVICES))


class NoticeDeliverySerializer(DeliverySerializer):
    text = serializers.SerializerMethodField(help_text="As a sentence by itself.")

    def get_text(self, delivery: Delivery) -> str:
        return Writer(delivery.webhook.area_set).sentence(json.loads(delivery.body))


def _notice(set_id: int, notice_id: int) -> Webhook:
    return get_object_or_404(Webhook.objects.notices(), area_set__pk=set_id, pk=notice_id)


def _admins_only(request: Request) -> None:
    if not getattr(request.user, "is_admin", False):
        raise PermissionDenied("Only an admin who is logged in can say where a notice goes.")


_operation = partial(extend_schema, tags=["notices"])


class _View(ReceiverView):
    shown_as: type[serializers.Serializer[Any]] = NoticeSerializer


class NoticesView(_View):
    @_operation(operation_id="list_notices", responses=NoticeSerializer(many=True))
    def get(self, request: Request, set_id: int) -> Response:
        """The set's notices."""
        return self.page(Webhook.objects.notices().filter(area_set=find_set(set_id)))

    @_operation(
        operation_id="add_notice", request=NewNoticeSerializer, responses={201: NoticeSerializer}
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Adds a notice, which tells of events from now on. For admins only."""
        _admins_only(request)
        area_set, values = find_set(set_id), validated(NewNoticeSerializer, request.data)
        return self.one(actions.add_notice(area_set, **values), 201)


class NoticeView(_View):
    @_operation(operation_id="get_notice", responses=NoticeSerializer)
    def get(self, request: Request, **ids: int) -> Response:
        """One notice, without its destination."""
        return self.one(_notice(**ids))

    @_operation(operation_id="change_notice", request=NoticeSerializer, responses=NoticeSerializer)
    def patch(self, request: Request, **ids: int) -> Response:
        """Changes the fields that are sent."""
        notice = _notice(**ids)
        actions.change_webhook(notice, **validated(NoticeSerializer, request.data, partial=True))
        return self.one(notice)

    @_operation(operation_id="delete_notice", responses={204: None})
    def delete(self, request: Request, **ids: int) -> Response:
        """Deletes the notice and its deliveries. For admins only."""
        _admins_only(request)
        actions.delete_webhook(_notice(**ids))
        return Response(status=204)


class DestinationView(_View):
    @_operation(
        operation_id="replace_notice_destination",
        request=DestinationSerializer,
        responses=NoticeSerializer,
    )
    def put(self, request: Request, **ids: int) -> Response:
        """Replaces the whole destination, for waiting messages too. For admins only."""
        _admins_only(request)
        notice = _notice(**ids)
        actions.change_webhook(notice, **validated(DestinationSerializer, request.data))
        return self.one(notice)


class SendTestView(_View):
    shown_as = NoticeDeliverySerializer

    @_operation(operation_id="test_notice", request=None, responses={202: NoticeDeliverySerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Queues a test message."""
        return self.one(actions.send_test(_notice(**ids)), 202)


class DeliveriesView(_View):
    shown_as = NoticeDeliverySerializer

    @_operation(
        operation_id="list_notice_deliveries",
        parameters=[DeliveryFilterSerializer],
        responses=NoticeDeliverySerializer(many=True),
    )
    def get(self, request: Request, **ids: int) -> Response:
        """One for each event. A digest's attempts are those of its earliest event."""
        wanted = validated(DeliveryFilterSerializer, request.query_params)
        return self.page(_notice(**ids).deliveries.filter(**wanted).prefetch_related("attempts"))


class ResendView(_View):
    shown_as = NoticeDeliverySerializer

    @_operation(
        operation_id="resend_notice_delivery",
        request=None,
        responses={202: NoticeDeliverySerializer},
    )
    def post(self, request: Request, notice_delivery_id: int, **ids: int) -> Response:
        """Queues it again, as a message by itself."""
        delivery = get_object_or_404(_notice(**ids).deliveries, pk=notice_delivery_id)
        actions.send_again(delivery)
        return self.one(delivery, 202)


_ALL = "sets/<int:set_id>/notices"
_ONE = f"{_ALL}/<int:notice_id>"
urlpatterns = [
    path(_ALL, NoticesView.as_view()),
    path(_ONE, NoticeView.as_view()),
    path(f"{_ONE}/destination", DestinationView.as_view()),
    path(f"{_ONE}/test", SendTestView.as_view()),
    path(f"{_ONE}/deliveries", DeliveriesView.as_view()),
    path(f"{_ONE}/deliveries/<int:notice_delivery_id>/resend", ResendView.as_view()),
]
