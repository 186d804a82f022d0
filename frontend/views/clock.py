"""The button in the banner about a clock that has leapt."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path

from areas.operations import leaps
from frontend.views.common import allows


@allows(change="confirm_clock")
def confirm(request: HttpRequest) -> HttpResponse:
    if leaps.confirm():
        messages.success(request, "The time is confirmed. What is too old will now be erased.")
    return redirect("home")


urlpatterns = [path("clock/confirm", confirm, name="confirm-clock")]
