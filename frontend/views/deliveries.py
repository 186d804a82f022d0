"""What the pages of webhooks and notices share: the log, the test, and sending again."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Page
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.webhooks import actions
from areas.webhooks.models import Delivery, Webhook
from frontend.views.common import allows, page_of


def receiver(area_set: AreaSet, webhook_id: int = 0, notice_id: int = 0) -> Webhook:
    rows = area_set.webhooks.notices() if notice_id else area_set.webhooks.webhooks()
    return get_object_or_404(rows, pk=notice_id or webhook_id)


def with_last_state(receivers: QuerySet[Webhook]) -> QuerySet[Webhook]:
    newest = Delivery.objects.filter(webhook=OuterRef("pk")).order_by("-pk").values("state")[:1]
    due = Delivery.objects.filter(webhook=OuterRef("pk"), due_at__isnull=False)
    count = due.values("webhook").annotate(count=Count("pk")).values("count")
    return receivers.annotate(last_state=Subquery(newest), waiting=Subquery(count)).order_by("pk")


def log_of(request: HttpRequest, shown: Webhook) -> "Page[Any]":
    return page_of(request, shown.deliveries.order_by("-pk").prefetch_related("attempts"), 20)


@allows(change="edit")
def send_test(request: HttpRequest, area_set: AreaSet, **which: int) -> HttpResponse:
    actions.send_test(shown := receiver(area_set, **which))
    messages.success(request, "A test message is on its way.")
    return redirect(shown.kind, area_set.pk, shown.pk)


@allows(change="edit")
def send_again(
    request: HttpRequest,
    area_set: AreaSet,
    delivery_id: int = 0,
    notice_delivery_id: int = 0,
    **which: int,
) -> HttpResponse:
    shown = receiver(area_set, **which)
    try:
        actions.send_again(
            get_object_or_404(shown.deliveries, pk=delivery_id or notice_delivery_id)
        )
        messages.success(request, "The message is on its way again.")
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect(shown.kind, area_set.pk, shown.pk)
