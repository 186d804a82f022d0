"""Notices over HTTP. A destination goes in and never comes out."""

import json
from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import ListView
from areas.api.management.webhook_serializers import (
    DeliveryFilterSerializer,
    DeliverySerializer,
    ReceiverSerializer,
)
from areas.api.management.webhooks import DeliveriesBase, DeliveryListBase, ReceiverView
from areas.api.schema import operation
from areas.api.validation import (
    EntriesField,
    ItemsField,
    StrictSerializer,
    model_field,
)
from areas.common.names import validate_line
from areas.presence.models import Event
from areas.webhooks import actions
from areas.webhooks.models import Delivery, Webhook
from areas.webhooks.notices.message_text import Writer
from areas.webhooks.notices.services import SERVICES

_FIELDS = " ".join(
    f"{name}: {', '.join(field.name for field in kind.fields)}." for name, kind in SERVICES.items()
)


class NoticeSerializer(ReceiverSerializer):
    service = serializers.ChoiceField(list(SERVICES), read_only=True)
    name = model_field(
        Webhook, "name", required=False, allow_blank=True, validators=[validate_line]
    )
    goes_to = serializers.CharField(
        read_only=True, help_text="The service, and a mail's recipients."
    )
    event_types = ItemsField(
        child=serializers.ChoiceField(Event.Type.values),
        required=False,
        help_text="At first enter, missed, silent and back. Empty for none.",
    )
    one_by_one = serializers.BooleanField(
        required=False, help_text="Turns digests off, so that each event goes at once."
    )
    timesheet = serializers.BooleanField(
        required=False, help_text="Whether an e-mail notice sends the timesheet each Monday."
    )


class DestinationSerializer(StrictSerializer):
    destination = EntriesField(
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


class _Notices(ReceiverView):
    tag, serializer_class = "notices", NoticeSerializer


@operation("list_notices")
class NoticesView(_Notices, ListView):
    """The set's notices."""

    query_class, to_change = None, "direct_notices"

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.webhooks.notices()

    @operation("add_notice", {201: NoticeSerializer}, NewNoticeSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Adds a notice, which tells of events from now on. For admins only."""
        return self.shown(actions.add_notice(self.area_set, **self.given(NewNoticeSerializer)), 201)


class NoticeView(_Notices):
    @operation("get_notice")
    def get(self, request: Request, **ids: int) -> Response:
        """One notice, without its destination."""
        return self.shown(self.receiver())

    @operation("change_notice")
    def patch(self, request: Request, **ids: int) -> Response:
        """Changes the fields that are sent."""
        actions.change_webhook(notice := self.receiver(), **self.given())
        return self.shown(notice)

    @operation("delete_notice")
    def delete(self, request: Request, **ids: int) -> Response:
        """Deletes the notice and its deliveries. For admins only."""
        self.require("direct_notices")
        actions.delete_webhook(self.receiver())
        return Response(status=204)


class DestinationView(_Notices):
    to_change = "direct_notices"

    @operation("replace_notice_destination", request=DestinationSerializer)
    def put(self, request: Request, **ids: int) -> Response:
        """Replaces the whole destination, for waiting messages too. For admins only."""
        actions.change_webhook(notice := self.receiver(), **self.given(DestinationSerializer))
        return self.shown(notice)


class _Deliveries(DeliveriesBase):
    tag, serializer_class = "notices", NoticeDeliverySerializer
    lookup_url_kwarg = "notice_delivery_id"


class SendTestView(_Deliveries):
    @operation("test_notice", {202: NoticeDeliverySerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Queues a test message."""
        return self.shown(actions.send_test(self.receiver()), 202)


@operation("list_notice_deliveries", parameters=[DeliveryFilterSerializer])
class DeliveriesView(_Deliveries, DeliveryListBase):
    """One for each event. A digest's attempts are those of its earliest event."""


class ResendView(_Deliveries):
    @operation("resend_notice_delivery", {202: NoticeDeliverySerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Queues it again, as a message by itself."""
        actions.send_again(delivery := self.get_object())
        return self.shown(delivery, 202)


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
