from typing import Any

from django import forms

from areas.catalog.models import AreaSet
from areas.common.names import validate_line
from areas.presence.event_types import TYPES, USUAL
from areas.webhooks.models import NAME_LENGTH, Webhook
from areas.webhooks.notices.destinations import Destination, Field
from areas.webhooks.notices.services import SERVICES, amended
from frontend.forms.edits import Edit
from frontend.forms.picker import Picker
from frontend.forms.webhooks import LimitsForm

_SAVED, _DROP = "One is saved. Leave this empty to keep it.", "drop_"


class NoticeForm(LimitsForm):
    name = forms.CharField(
        max_length=NAME_LENGTH,
        required=False,
        validators=[validate_line],
        help_text='Optional, such as "Dispatch". Everyone who can log in sees it.',
    )
    event_types = forms.MultipleChoiceField(
        label="Tell when",
        choices=[(name, traits.label) for name, traits in TYPES.items()],
        initial=USUAL,
        required=False,
        widget=Picker,
    )
    one_by_one = forms.BooleanField(
        label="Turn digests off",
        required=False,
        help_text="Each event then goes at once, in a message of its own. "
        "Otherwise it may wait up to 15 minutes for others.",
    )
    timesheet = forms.BooleanField(
        label="Send the timesheet each week",
        required=False,
        help_text="On Monday morning, last week's hours as CSV and XLSX, within the limits below.",
    )
    field_order = ["name", "event_types", "one_by_one", "timesheet"]

    def __init__(
        self, data: Any, area_set: AreaSet, service: str, notice: Webhook | None = None
    ) -> None:
        super().__init__(data, area_set, notice)
        if service != "email":
            del self.fields["timesheet"]


class DestinationForm(Edit, forms.Form):
    """Never holds a saved secret, and one that was typed is not sent back with an error."""

    def __init__(self, data: Any, service: str, old: Destination | None = None) -> None:
        saved = old.secrets if old else []
        shown = {name: v for name, v in old.values.items() if name not in saved} if old else {}
        super().__init__(data, initial=shown)
        self._service, self._old = service, old
        for field in SERVICES[service].fields:
            self.fields[field.name] = box = _input(field)
            if field.name in saved:
                box.required, box.help_text = False, f"{_SAVED} {field.help}"
                if not field.required:
                    label = f"Remove the saved {field.label.lower()}"
                    self.fields[_DROP + field.name] = forms.BooleanField(
                        label=label, required=False
                    )

    def destination(self) -> dict[str, str]:
        given = self.cleaned_data
        values = {field.name: given[field.name] for field in SERVICES[self._service].fields}
        dropped = [name for name in values if given.get(_DROP + name)]
        return amended(self._old, self._service, values, dropped) if self._old else values


def _input(field: Field) -> forms.Field:
    common: dict[str, Any] = {"label": field.label, "help_text": field.help}
    if field.choices:
        return forms.ChoiceField(choices=field.choices, **common)
    # Or a browser would fill in the admin's own login.
    widget = forms.PasswordInput({"autocomplete": "new-password"}) if field.secret else None
    return forms.CharField(required=field.required, widget=widget, **common)
