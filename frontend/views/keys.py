"""API keys and the change log, for admins."""

from django import forms
from django.contrib import messages
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path, reverse
from django.views.decorators.cache import never_cache

from areas import policy
from areas.accounts import keys
from areas.accounts.models import ApiKey
from frontend.forms.base import NameForm
from frontend.views.common import allows, errors_on, page_of, posted
from frontend.views.new_secrets import hand_over, handed


class KeyForm(NameForm):
    can_edit = forms.BooleanField(
        label="It may make changes", help_text="Otherwise it can only read.", required=False
    )


@never_cache
@allows(read="manage_logins", change="manage_logins")
def listing(request: HttpRequest) -> HttpResponse:
    form = KeyForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            key, token = keys.add_key(**form.cleaned_data)
            return hand_over(request, reverse("key", args=[key.pk]), token)
    found = ApiKey.objects.order_by(F("revoked_at").desc(nulls_first=True), "name")
    return render(request, "keys.html", {"form": form, "page": page_of(request, found)})


@never_cache
@allows(read="manage_logins")
def new_key(request: HttpRequest, key_id: int) -> HttpResponse:
    key = get_object_or_404(ApiKey, pk=key_id)
    token = None if key.revoked_at else handed(request)
    return render(request, "key_new.html", {"key": key, "token": token})


@allows(change="manage_logins")
def revoke(request: HttpRequest, key_id: int) -> HttpResponse:
    key = get_object_or_404(ApiKey, pk=key_id)
    keys.revoke_key(key)
    messages.success(request, f"The key {key.name} no longer works.")
    return redirect("keys")


@allows(read="read_changes")
def changes(request: HttpRequest) -> HttpResponse:
    found = policy.changes_of(request.user)
    for word in request.GET.get("q", "").replace("\0", "")[:200].split():
        names = ("actor", "action", "kind", "subject", "set_name")
        found = found.filter(Q(*((f"{name}__icontains", word) for name in names), _connector=Q.OR))
    return render(request, "changes.html", {"page": page_of(request, found)})


urlpatterns = [
    path("keys", listing, name="keys"),
    path("keys/<int:key_id>", new_key, name="key"),
    path("keys/<int:key_id>/revoke", revoke, name="revoke-key"),
    path("changes", changes, name="changes"),
]
