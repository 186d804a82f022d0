"""The management routes for relays. A device's own route offers it one."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from areas import policy
from areas.api.management.base import ListView, ManagementView
from areas.api.schema import operation
from areas.api.validation import (
    StrictSerializer,
    model_field,
)
from areas.devices import enrolment, relaying
from areas.devices.models import Relay


class RelaySerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = model_field(Relay, "name")
    url = model_field(Relay, "url", help_text="Where devices reach it.")
    state = serializers.CharField(read_only=True, help_text="As for a device.")


class InvitedRelaySerializer(RelaySerializer):
    link = serializers.URLField(help_text="For the relay to join with. Shown once.")


class _Relays(ManagementView):
    tag, serializer_class, lookup_url_kwarg = "relays", RelaySerializer, "relay_id"
    to_change = "manage_relays"

    def get_queryset(self) -> QuerySet[Any]:
        return policy.relays_of(self.request.user)


@operation("list_relays")
class RelaysView(_Relays, ListView):
    """List relays, oldest first."""

    @operation("create_relay", {201: InvitedRelaySerializer})
    def post(self, request: Request) -> Response:
        """Add a relay, and get its link."""
        relay, link = relaying.add_relay(**self.given())
        return self.shown(relay, 201, link=link)


class RelayLinkView(_Relays):
    @operation("create_relay_link", {201: InvitedRelaySerializer}, request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Get a new link, and void any earlier one."""
        relay = self.get_object()
        return self.shown(relay, 201, link=enrolment.new_link(relay))


class RevokeRelayView(_Relays):
    @operation("revoke_relay", request=None)
    def post(self, request: Request, **ids: int) -> Response:
        """Stop a relay. Its devices go back to reporting directly."""
        relaying.revoke_relay(relay := self.get_object())
        return self.shown(relay)


urlpatterns = [
    path("relays", RelaysView.as_view()),
    path("relays/<int:relay_id>/link", RelayLinkView.as_view()),
    path("relays/<int:relay_id>/revoke", RevokeRelayView.as_view()),
]
