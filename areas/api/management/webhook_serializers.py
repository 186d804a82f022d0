import json
from typing import Any

from rest_framework import serializers

from areas.api.validation import IdsField, ItemsField, StrictSerializer, model_field
from areas.presence.models import Event
from areas.webhooks.actions import MAX_OVERLAP_HOURS, OVERLAP_HOURS
from areas.webhooks.models import Delivery, Webhook


class ReceiverSerializer(StrictSerializer):
    """What webhooks and notices share."""

    id = serializers.IntegerField(read_only=True)
    areas = IdsField(
        source="area_ids", help_text="Ids. Empty for all. An event without an area always passes."
    )
    devices = IdsField(source="device_ids", help_text="Ids. If `groups` is empty too, all devices.")
    groups = IdsField(
        source="group_ids", help_text="Ids. Their devices count as well as those in `devices`."
    )
    active = serializers.BooleanField(required=False)
    problem = serializers.CharField(
        read_only=True, help_text="Why messages are not going out, for people. Usually empty."
    )
    gone_at = serializers.DateTimeField(
        read_only=True, allow_null=True, help_text="When an answer of 410 turned it off."
    )
    held_until = serializers.DateTimeField(
        read_only=True, allow_null=True, help_text="Messages wait for the receiver until then."
    )
    created_at = serializers.DateTimeField(read_only=True)


class WebhookSerializer(ReceiverSerializer):
    """Needs `can_edit` in its context to show a webhook."""

    url = model_field(
        Webhook, "url", help_text="Those who may only read see its scheme, host and port."
    )
    event_types = ItemsField(
        child=serializers.ChoiceField(Event.Type.values),
        required=False,
        help_text="Empty for enter, dwell and exit.",
    )
    secret = serializers.SerializerMethodField(
        help_text="Null for those who may only read, and while it cannot be decrypted, "
        "which `problem` then says."
    )
    old_secret_until = serializers.DateTimeField(
        read_only=True, allow_null=True, help_text="Until then, a replaced secret signs too."
    )

    def get_secret(self, webhook: Webhook) -> str | None:
        return webhook.secret_to_show() if self.context["can_edit"] else None

    def to_representation(self, instance: Webhook) -> dict[str, Any]:
        hidden = {} if self.context["can_edit"] else {"url": instance.origin}
        return {**super().to_representation(instance), **hidden}


class OverlapSerializer(StrictSerializer):
    overlap_hours = serializers.IntegerField(
        min_value=0,
        max_value=MAX_OVERLAP_HOURS,
        default=OVERLAP_HOURS,
        help_text="How long the old secret signs too.",
    )


class AttemptSerializer(serializers.Serializer[Any]):
    started_at = serializers.DateTimeField()
    seconds = serializers.FloatField()
    status = serializers.IntegerField(allow_null=True, help_text="Null without a reply.")
    error = serializers.CharField(help_text="Empty if it succeeded.")
    reply = serializers.SerializerMethodField(
        help_text="The first 500 bytes. Null for those who may only read."
    )

    def get_reply(self, attempt: Any) -> str | None:
        """An error page often repeats the URL's path, and so the receiver's token."""
        return str(attempt.reply) if self.context["can_edit"] else None


class DeliverySerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    message_id = serializers.CharField(help_text="The webhook-id header.")
    state = serializers.ChoiceField(Delivery.State.values)
    message = serializers.SerializerMethodField()
    created_at = serializers.DateTimeField()
    next_attempt_at = serializers.DateTimeField(source="due_at", allow_null=True)
    attempts = AttemptSerializer(many=True)

    def get_message(self, delivery: Delivery) -> dict[str, Any]:
        return dict(json.loads(delivery.body))


class DeliveryFilterSerializer(serializers.Serializer[Any]):
    state = serializers.ChoiceField(Delivery.State.values, required=False)
