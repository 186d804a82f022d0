"""A set's webhooks, and each one's deliveries."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache

from areas import policy
from areas.catalog.models import AreaSet
from areas.webhooks import actions
from frontend.forms.webhooks import OverlapForm, WebhookForm
from frontend.views import deliveries
from frontend.views.common import allows, errors_on, posted, set_page


@allows(read="view", change="edit")
def webhooks(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = WebhookForm(posted(request), area_set)
    if form.is_valid():
        with errors_on(form):
            added = actions.add_webhook(area_set, **form.cleaned_data)
            return redirect("webhook", area_set.pk, added.pk)
    rows = deliveries.with_last_state(area_set.webhooks.webhooks())
    return set_page(request, area_set, "webhooks.html", form=form, webhooks=rows)


@never_cache
@allows(read="view", change="edit")
def webhook(request: HttpRequest, area_set: AreaSet, webhook_id: int) -> HttpResponse:
    shown = deliveries.receiver(area_set, webhook_id)
    form = WebhookForm(posted(request), area_set, shown)
    if form.is_valid():
        with errors_on(form):
            actions.change_webhook(shown, **form.changes())
            messages.success(request, "The webhook is saved.")
            return redirect("webhook", area_set.pk, webhook_id)
    page = deliveries.log_of(request, shown)
    secret = shown.secret_to_show() if policy.may(request.user, "see_secrets", area_set) else None
    editing = {"form": form, "overlap_form": OverlapForm(), "secret": secret}
    return set_page(request, area_set, "webhook.html", webhook=shown, page=page, **editing)


@allows(change="edit")
def replace_secret(request: HttpRequest, area_set: AreaSet, webhook_id: int) -> HttpResponse:
    shown, form = deliveries.receiver(area_set, webhook_id), OverlapForm(request.POST)
    if form.is_valid():
        with errors_on(form):
            actions.replace_secret(shown, **form.cleaned_data)
            messages.success(request, "The secret is replaced. Give your receiver the new one.")
    if reasons := " ".join(str(error) for errors in form.errors.values() for error in errors):
        messages.error(request, f"The secret was not replaced. {reasons}")
    return redirect("webhook", area_set.pk, webhook_id)


@allows(change="edit")
def delete(request: HttpRequest, area_set: AreaSet, webhook_id: int) -> HttpResponse:
    actions.delete_webhook(deliveries.receiver(area_set, webhook_id))
    messages.success(request, "The webhook is deleted.")
    return redirect("webhooks", area_set.pk)


_ONE = "webhooks/<int:webhook_id>/"
urlpatterns = [
    path("webhooks/", webhooks, name="webhooks"),
    path(_ONE, webhook, name="webhook"),
    path(f"{_ONE}secret/", replace_secret, name="replace_webhook_secret"),
    path(f"{_ONE}test/", deliveries.send_test, name="test_webhook"),
    path(f"{_ONE}delete/", delete, name="delete_webhook"),
    path(
        f"{_ONE}deliveries/<int:delivery_id>/resend/", deliveries.send_again, name="resend_delivery"
    ),
]
