from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.utils import timezone

from areas.joining.links import DEFAULT_LIFETIME
from areas.joining.models import LARGEST_CAP, JoinLink
from frontend.forms.devices import group_field
from frontend.forms.edits import Edit


def last_day(link: JoinLink) -> date:
    moment = link.expires_at or timezone.now() + DEFAULT_LIFETIME
    return (moment - timedelta(seconds=1)).astimezone(ZoneInfo(link.area_set.time_zone)).date()


class JoinLinkForm(Edit, forms.Form):
    name = forms.CharField(max_length=100, help_text='For you alone, such as "Main entrance".')
    last_day = forms.DateField(
        label="Last day to join", widget=forms.DateInput({"type": "date"}, "%Y-%m-%d")
    )
    cap = forms.IntegerField(label="Most devices", min_value=1, max_value=LARGEST_CAP)
    group = group_field("Optional. Those who join are put in it. A new name adds a group.")
    needs_approval = forms.BooleanField(
        label="I approve each one",
        required=False,
        help_text="Otherwise anyone who sees the poster, or a photo of it, can report at once.",
    )

    def __init__(self, data: Any, link: JoinLink) -> None:
        initial = {name: getattr(link, name) for name in ("name", "cap", "needs_approval")}
        initial |= {"group": link.group.name if link.group else "", "last_day": last_day(link)}
        super().__init__(data, initial=initial)
        self._link, self.is_new = link, not link.pk

    def clean_last_day(self) -> date:
        day: date = self.cleaned_data["last_day"]
        if not 2000 < day.year < 3000:
            raise forms.ValidationError("Check the year.")
        return day

    def values(self) -> dict[str, Any]:
        values = dict(self.cleaned_data) if self.is_new else self.changes()
        if day := values.pop("last_day", None):
            next_day = day + timedelta(days=1)
            end = datetime.combine(next_day, time(), ZoneInfo(self._link.area_set.time_zone))
            values["expires_at"] = end.astimezone(UTC)
        return values
