"""Webhooks and their deliveries over HTTP."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from areas.api.management.base import DetailView, ListView, ManagementView
from areas.api.management.webhook_serializers import (
    DeliveryFilterSerializer,
    DeliverySerializer,
    OverlapSerializer,
    WebhookSerializer,
)
from areas.api.schema import operation
from areas.api.validation import (
    validated,
)
from areas.webhooks import actions
from areas.webhooks.models import Webhook


class ReceiverView(ManagementView):
    def get_serializer_context(self) -> dict[str, Any]:
        return {"can_edit": self.may("see_secrets")}

    def receiver(self) -> Webhook:
        """The notice or the webhook that the address names."""
        if "notice_id" in self.kwargs:
            return get_object_or_404(self.area_set.webhooks.notices(), pk=self.kwargs["notice_id"])
        return get_object_or_404(self.area_set.webhooks.webhooks(), pk=self.kwargs["webhook_id"])


class DeliveriesBase(ReceiverView):
    def get_queryset(self) -> QuerySet[Any]:
        return self.receiver().deliveries.all()


class DeliveryListBase(DeliveriesBase, ListView):
    query_class = None

    def get_queryset(self) -> QuerySet[Any]:
        wanted = validated(DeliveryFilterSerializer, self.request.query_params)
        return super().get_queryset().filter(**wanted).prefetch_related("attempts")


class _Webhooks(ReceiverView):
    tag, serializer_class = "webhooks", WebhookSerializer


@operation("list_webhooks")
class WebhooksView(_Webhooks, ListView):
    """The set's webhooks."""

    query_class = None

    def get_queryset(self) -> QuerySet[Any]:
        return self.area_set.webhooks.webhooks()

    @operation("add_webhook", {201: WebhookSerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Adds a webhook, which hears of events from now on."""
        return self.shown(actions.add_webhook(self.area_set, **self.given()), 201)


class WebhookView(_Webhooks):
    @operation("get_webhook")
    def get(self, request: Request, **ids: int) -> Response:
        """One webhook."""
        return self.shown(self.receiver())

    @operation("change_webhook")
    def patch(self, request: Request, **ids: int) -> Response:
        """Changes the fields that are sent."""
        actions.change_webhook(webhook := self.receiver(), **self.given())
        return self.shown(webhook)

    @operation("delete_webhook")
    def delete(self, request: Request, **ids: int) -> Response:
        """Deletes the webhook and its deliveries."""
        actions.delete_webhook(self.receiver())
        return Response(status=204)


class SecretView(_Webhooks):
    @operation("replace_webhook_secret", request=OverlapSerializer)
    def post(self, request: Request, **ids: int) -> Response:
        """Makes a new signing secret. During the overlap, messages are signed with both."""
        actions.replace_secret(webhook := self.receiver(), **self.given(OverlapSerializer))
        return self.shown(webhook)


class _Deliveries(DeliveriesBase):
    tag, serializer_class, lookup_url_kwarg = "webhooks", DeliverySerializer, "delivery_id"


class SendTestView(_Deliveries):
    @operation("test_webhook", {202: DeliverySerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Queues a message of type "test"."""
        return self.shown(actions.send_test(self.receiver()), 202)


@operation("list_deliveries", parameters=[DeliveryFilterSerializer])
class DeliveriesView(_Deliveries, DeliveryListBase):
    """The webhook's messages, with their attempts."""


@operation("get_delivery")
class DeliveryView(_Deliveries, DetailView):
    """One message, with its attempts."""


class ResendView(_Deliveries):
    @operation("resend_delivery", {202: DeliverySerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Queues the message again, with the same id and body."""
        actions.send_again(delivery := self.get_object())
        return self.shown(delivery, 202)


_ALL = "sets/<int:set_id>/webhooks"
_ONE = f"{_ALL}/<int:webhook_id>"
urlpatterns = [
    path(_ALL, WebhooksView.as_view()),
    path(_ONE, WebhookView.as_view()),
    path(f"{_ONE}/secret", SecretView.as_view()),
    path(f"{_ONE}/test", SendTestView.as_view()),
    path(f"{_ONE}/deliveries", DeliveriesView.as_view()),
    path(f"{_ONE}/deliveries/<int:delivery_id>", DeliveryView.as_view()),
    path(f"{_ONE}/deliveries/<int:delivery_id>/resend", ResendView.as_view()),
]
