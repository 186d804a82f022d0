from collections.abc import Iterable
from typing import Any, cast

from django import forms
from django.db.models import Q

from areas.catalog.models import Area, AreaSet
from areas.common.names import natural_key
from areas.presence.models import Event
from areas.webhooks.actions import MAX_OVERLAP_HOURS, OVERLAP_HOURS
from areas.webhooks.models import URL_LENGTH, Webhook
from frontend.forms.base import Plain
from frontend.forms.picker import Picker, picked_ids


class LimitsForm(Plain, forms.Form):
    """What webhooks and notices share."""

    area_ids = picked_ids(
        "Areas", "Choose none to get all. A silence has no area, and always counts."
    )
    group_ids = picked_ids("Groups")
    device_ids = picked_ids("Devices", "With no group or device chosen, all devices count.")
    active = forms.BooleanField(initial=True, required=False)

    def __init__(self, data: Any, area_set: AreaSet, webhook: Webhook | None = None) -> None:
        initial = {name: getattr(webhook, name) for name in self.base_fields} if webhook else {}
        super().__init__(data, initial=initial)
        offered = Q(deleted_at=None) | Q(pk__in=initial.get("area_ids", []))
        areas = Area.with_deleted.filter(offered, area_set=area_set)
        self._offer(
            "area_ids",
            (
                (pk, f"{name} (deleted)" if deleted else name)
                for pk, name, deleted in areas.values_list("pk", "name", "deleted_at")
            ),
        )
        self._offer("group_ids", area_set.groups.values_list("pk", "name"))
        self._offer("device_ids", area_set.devices.values_list("pk", "name"))

    def _offer(self, name: str, rows: Iterable[tuple[int, str]]) -> None:
        # What was chosen stays on offer after its deletion, or saving would widen the limit to all.
        names = dict.fromkeys(self.initial.get(name, []), "(deleted)") | dict(rows)
        choices = sorted(names.items(), key=lambda choice: natural_key(choice[1]))
        cast(forms.ChoiceField, self.fields[name]).choices = choices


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
