"""Webhooks and their deliveries over HTTP."""

from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from areas.api.management.base import ManagementView
from areas.api.management.webhook_serializers import (
    DeliveryFilterSerializer,
    DeliverySerializer,
    OverlapSerializer,
    WebhookSerializer,
)
from areas.api.pagination import CursorPagination
from areas.api.validation import validated
from areas.catalog.sets import find_set
from areas.webhooks import actions
from areas.webhooks.models import Delivery, Webhook


def _webhook(set_id: int, webhook_id: int) -> Webhook:
    return get_object_or_404(Webhook.objects.webhooks(), area_set__pk=set_id, pk=webhook_id)


def _delivery(set_id: int, webhook_id: int, delivery_id: int) -> Delivery:
    return get_object_or_404(_webhook(set_id, webhook_id).deliveries, pk=delivery_id)


_operation = partial(extend_schema, tags=["webhooks"])


class ReceiverView(ManagementView):
    pagination_class = CursorPagination
    shown_as: type[Serializer[Any]] = WebhookSerializer

    def one(self, row: Any, status: int = 200) -> Response:
        return Response(self._data(row), status, headers={"Cache-Control": "no-store"})

    def page(self, rows: QuerySet[Any]) -> Response:
        pages = self.pagination_class()
        data = self._data(pages.paginate_queryset(rows, self.request, self), many=True)
        response = pages.get_paginated_response(data)
        response["Cache-Control"] = "no-store"
        return response

    def _data(self, rows: Any, many: bool = False) -> Any:
        context = {"can_edit": getattr(self.request.user, "can_edit", False)}
        return self.shown_as(rows, many=many, context=context).data


class WebhooksView(ReceiverView):
    @_operation(operation_id="list_webhooks", responses=WebhookSerializer(many=True))
    def get(self, request: Request, set_id: int) -> Response:
        """The set's webhooks."""
        area_set = find_set(set_id)
        return self.page(Webhook.objects.webhooks().filter(area_set=area_set))

    @_operation(
        operation_id="add_webhook", request=WebhookSerializer, responses={201: WebhookSerializer}
    )
    def post(self, request: Request, set_id: int) -> Response:
        """Adds a webhook, which hears of events from now on."""
        area_set = find_set(set_id)
        values = validated(WebhookSerializer, request.data)
        return self.one(actions.add_webhook(area_set, **values), 201)


class WebhookView(ReceiverView):
    @_operation(operation_id="get_webhook", responses=WebhookSerializer)
    def get(self, request: Request, **ids: int) -> Response:
        """One webhook."""
        return self.one(_webhook(**ids))

    @_operation(
        operation_id="change_webhook", request=WebhookSerializer, responses=WebhookSerializer
    )
    def patch(self, request: Request, **ids: int) -> Response:
        """Changes the fields that are sent."""
        webhook, changes = _webhook(**ids), WebhookSerializer(data=request.data, partial=True)
        changes.is_valid(raise_exception=True)
        actions.change_webhook(webhook, **changes.validated_data)
        return self.one(webhook)

    @_operation(operation_id="delete_webhook", responses={204: None})
    def delete(self, request: Request, **ids: int) -> Response:
        """Deletes the webhook and its deliveries."""
        actions.delete_webhook(_webhook(**ids))
        return Response(status=204)


class SecretView(ReceiverView):
    @_operation(
        operation_id="replace_webhook_secret",
        request=OverlapSerializer,
        responses=WebhookSerializer,
    )
    def post(self, request: Request, **ids: int) -> Response:
        """Makes a new signing secret. During the overlap, messages are signed with both."""
        webhook = _webhook(**ids)
        actions.replace_secret(webhook, **validated(OverlapSerializer, request.data))
        return self.one(webhook)


class SendTestView(ReceiverView):
    shown_as = DeliverySerializer

    @_operation(operation_id="test_webhook", request=None, responses={202: DeliverySerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Queues a message of type "test"."""
        return self.one(actions.send_test(_webhook(**ids)), 202)


class DeliveriesView(ReceiverView):
    shown_as = DeliverySerializer

    @_operation(
        operation_id="list_deliveries",
        parameters=[DeliveryFilterSerializer],
        responses=DeliverySerializer(many=True),
    )
    def get(self, request: Request, **ids: int) -> Response:
        """The webhook's messages, with their attempts."""
        wanted = validated(DeliveryFilterSerializer, request.query_params)
        return self.page(_webhook(**ids).deliveries.filter(**wanted).prefetch_related("attempts"))


class DeliveryView(ReceiverView):
    shown_as = DeliverySerializer

    @_operation(operation_id="get_delivery", responses=DeliverySerializer)
    def get(self, request: Request, **ids: int) -> Response:
        """One message, with its attempts."""
        return self.one(_delivery(**ids))


class ResendView(ReceiverView):
    shown_as = DeliverySerializer

    @_operation(operation_id="resend_delivery", request=None, responses={202: DeliverySerializer})
    def post(self, request: Request, **ids: int) -> Response:
        """Queues the message again, with the same id and body."""
        actions.send_again(delivery := _delivery(**ids))
        return self.one(delivery, 202)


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
