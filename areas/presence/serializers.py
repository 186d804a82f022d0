"""History as JSON, for the API and for webhooks. Select the related device and area first."""

from collections.abc import Sequence
from typing import Any

from rest_framework import serializers

from areas.presence.models import Event

_STARTS = '"opened", "moved", "silence", or empty for a plain arrival.'
_ENDS = '"left", "timeout", "deleted", "closed", "moved" or "revoked"'


class NamedSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()


class _SightingSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    device = NamedSerializer()
    area = NamedSerializer()


class HitSerializer(_SightingSerializer):
    time = serializers.DateTimeField(source="observed_at")
    received_at = serializers.DateTimeField()


class EventSerializer(_SightingSerializer):
    type = serializers.ChoiceField(Event.OF_VISITS)
    time = serializers.DateTimeField()
    entered_at = serializers.DateTimeField(
        help_text="With the device and the area, this names the visit."
    )
    reason = serializers.CharField(help_text=f"Of an exit: {_ENDS}. Of an enter: {_STARTS}")


class AlertSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    device = NamedSerializer(
        allow_null=True, help_text="Null for a miss where any one of several would have done."
    )
    area = NamedSerializer(allow_null=True, help_text="Of a miss.")
    type = serializers.ChoiceField(Event.ALERTS)
    time = serializers.DateTimeField(
        help_text="A miss's deadline, the last report before a silence, or the first after it."
    )
    reason = serializers.CharField(help_text='Of a miss: "elsewhere" or "silent".')
    expectation = NamedSerializer(allow_null=True, help_text="Of a miss, until it is deleted.")


def events_as_json(events: Sequence[Event]) -> dict[int, dict[str, Any]]:
    """By id, each in the shape of its type."""
    of_visits = [event for event in events if event.type in Event.OF_VISITS]
    alerts = [event for event in events if event.type in Event.ALERTS]
    items = [*EventSerializer(of_visits, many=True).data, *AlertSerializer(alerts, many=True).data]
    return {item["id"]: item for item in items}


class VisitSerializer(_SightingSerializer):
    entered_at = serializers.DateTimeField()
    last_seen_at = serializers.DateTimeField()
    exited_at = serializers.DateTimeField(allow_null=True, help_text="Null while inside.")
    reason = serializers.CharField(source="end", help_text=f"{_ENDS}. Empty while inside.")
    seconds = serializers.FloatField()
    enter_reason = serializers.CharField(source="start", help_text=_STARTS)
