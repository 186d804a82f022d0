from typing import Any

from django import forms

from areas.catalog.models import AreaSet
from areas.presence.models import Event
from areas.webhooks.actions import MAX_OVERLAP_HOURS, OVERLAP_HOURS
from areas.webhooks.models import URL_LENGTH, Webhook
from frontend.forms.base import Plain
from frontend.forms.edits import Edit
from frontend.forms.picker import PickedIds, Picker, offer_choices


class LimitsForm(Edit, forms.Form):
    """What webhooks and notices share."""

    area_ids = PickedIds(
        "Areas", "Choose none to get all. A silence has no area, and always counts."
    )
    group_ids = PickedIds("Groups")
    device_ids = PickedIds("Devices", "With no group or device chosen, all devices count.")
    active = forms.BooleanField(initial=True, required=False)

    def __init__(self, data: Any, area_set: AreaSet, webhook: Webhook | None = None) -> None:
        initial = {name: getattr(webhook, name) for name in self.base_fields} if webhook else {}
        super().__init__(data, initial=initial)
        offer_choices(self, area_set, area_ids="area", group_ids="group", device_ids="device")


class WebhookForm(LimitsForm):
    url = forms.CharField(
        label="URL",
        max_length=URL_LENGTH,
        widget=forms.URLInput({"placeholder": "https://example.org/hook"}),
    )
    event_types = forms.MultipleChoiceField(
        label="Events",
        choices=Event.Type.choices,
        required=False,
        widget=Picker,
        help_text="Choose none to get enter, dwell and exit.",
    )
    field_order = ["url", "event_types"]


class OverlapForm(Plain, forms.Form):
    overlap_hours = forms.IntegerField(
        label="Hours for which the old secret stays valid",
        min_value=0,
        max_value=MAX_OVERLAP_HOURS,
        initial=OVERLAP_HOURS,
        help_text="Meanwhile messages are signed with both, so your receiver misses nothing.",
    )
