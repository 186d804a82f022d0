"""The fields of the management routes for devices."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from areas import policy
from areas.api.pagination import PageQuerySerializer, id_filter
from areas.api.validation import IdsField, ItemsField, StrictSerializer, known_ids, model_field
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.devices import device_search, liveness
from areas.devices.bulk_links import MOST_DEVICES, TOO_MANY
from areas.devices.models import Device, Group, Relay


def group_field(help_text: str = "A group's name. A new one adds it.") -> Any:
    optional = {"required": False, "allow_null": True, "allow_blank": True}
    return model_field(Group, "name", help_text=help_text, **optional)


def chosen_devices(area_set: AreaSet, ids: list[int]) -> QuerySet[Device]:
    return area_set.devices.filter(pk__in=known_ids(area_set.devices.all(), "device", ids))


class RelayChoiceSerializer(StrictSerializer):
    relay = serializers.IntegerField(
        required=False, allow_null=True, help_text="The id of a relay to offer it."
    )

    def validate_relay(self, relay_id: int | None) -> Relay | None:
        if relay_id is None:
            return None
        relays = policy.relays_of(self.context["request"].user)
        if not (relay := relays.filter(pk=relay_id, revoked_at=None).first()):
            raise serializers.ValidationError("There is no such relay, or it is revoked.")
        return relay


class DeviceNameSerializer(RelayChoiceSerializer):
    name = model_field(Device, "name")
    group = group_field()
    group_id = serializers.IntegerField(
        required=False, allow_null=True, help_text="In place of group."
    )


class RefusalSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="The cause, such as filter_expired.")
    message = serializers.CharField(help_text="The latest refusal, in a sentence.")
    count = serializers.IntegerField(help_text="Reports.")
    first_at = serializers.DateTimeField()
    last_at = serializers.DateTimeField()


class DeviceSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    name = serializers.CharField()
    state = serializers.CharField(help_text="invited, link expired, enrolled or revoked.")
    liveness = serializers.SerializerMethodField(
        help_text="reporting, late, silent or not yet. Null unless it is enrolled."
    )
    group = serializers.CharField(source="group.name", allow_null=True)
    group_id = serializers.IntegerField(allow_null=True)
    awaiting_consent = serializers.BooleanField(
        default=False, help_text="Its owner has yet to agree to the set's suite and cell size."
    )
    relay = serializers.IntegerField(source="relay_id", allow_null=True)
    uses_relay = serializers.BooleanField(help_text="Its owner has consented to that relay.")
    link_expires_at = serializers.DateTimeField(source="code_expires_at", allow_null=True)
    enrolled_at = serializers.DateTimeField(allow_null=True)
    revoked_at = serializers.DateTimeField(allow_null=True)
    last_report_at = serializers.DateTimeField(allow_null=True)
    last_filter = serializers.IntegerField(allow_null=True)
    clock_offset = serializers.FloatField(
        allow_null=True, help_text="Seconds that its clock is known to be ahead; below 0, behind."
    )
    refusals = RefusalSerializer(many=True, help_text="Its reports that were lost, by cause.")

    def get_liveness(self, device: Device) -> str | None:
        return liveness.Liveness.of(device.area_set).state(device) or None


class InvitedDeviceSerializer(DeviceSerializer):
    link = serializers.URLField(help_text="Enrols one device. Shown once.")


class DeviceQuerySerializer(PageQuerySerializer):
    name = serializers.CharField(required=False, help_text="The whole name.")
    search = serializers.CharField(required=False, help_text="Words that the name holds.")
    group = serializers.CharField(source="group__name", required=False, help_text="Its name.")
    group_id = id_filter("group__pk")
    state = serializers.ChoiceField(device_search.ENROLMENT_STATES, required=False)
    liveness = serializers.ChoiceField(liveness.STATES, required=False)
    awaiting_consent = serializers.BooleanField(required=False)


class ListedDeviceSerializer(StrictSerializer):
    name = model_field(Device, "name")
    group = group_field()


class DeviceBatchSerializer(RelayChoiceSerializer):
    devices = ItemsField(child=ListedDeviceSerializer(), min_length=1)
    group = group_field("For the devices that name none.")

    def to_internal_value(self, data: Any) -> Any:
        listed = data.get("devices") if isinstance(data, dict) else None
        if isinstance(listed, list) and len(listed) > MOST_DEVICES:
            raise Refusal(TOO_MANY, "too_large", 413)
        return super().to_internal_value(data)


class DeviceFileSerializer(RelayChoiceSerializer):
    file = serializers.FileField(help_text="CSV or XLSX, with names and any groups.")
    group = group_field("For the devices that the file gives none.")
    encoding = serializers.CharField(required=False, help_text="If not Unicode or Windows-1252.")


class DeviceIdsSerializer(StrictSerializer):
    devices = IdsField(bounded=True, required=True, max_length=MOST_DEVICES)


class RenewalSerializer(StrictSerializer):
    devices = IdsField(
        bounded=True,
        max_length=MOST_DEVICES,
        help_text="By default, those whose link expired unused.",
    )


class InvitedDevicesSerializer(serializers.Serializer[Any]):
    results = InvitedDeviceSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField(), help_text="What went unread.")
