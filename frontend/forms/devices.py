import re
from collections.abc import Iterable
from typing import Any

from django import forms

from areas import policy
from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.devices.bulk_links import MOST_DEVICES
from areas.devices.device_search import names_like
from areas.imports import device_lists
from frontend.forms.base import NameForm, Namesakes, Plain, offer
from frontend.forms.edits import Edit


def ids_in(texts: Iterable[str]) -> list[int]:
    return [int(text) for text in texts if re.fullmatch("[0-9]{1,18}", text)][:MOST_DEVICES]


def group_field(help_text: str = "") -> forms.CharField:
    """Its page includes group_names.html."""
    widget = forms.TextInput({"list": "group-names", "autocomplete": "off"})
    return forms.CharField(max_length=100, required=False, widget=widget, help_text=help_text)


class GroupForm(Edit, NameForm):
    pass


class DeviceForm(Namesakes, Edit, NameForm):
    group = group_field()
    relay: forms.Field = forms.ModelChoiceField(None, required=False, empty_label="No relay")
    no_tiled_relay = (
        "A relay cannot serve this set: with its encryption method, the relay would see how far "
        "each device moves, and which devices are near each other."
    )

    def __init__(self, data: Any, caller: policy.Caller, area_set: AreaSet, **options: Any) -> None:
        super().__init__(data, **options)
        self._area_set = area_set
        offer(self, "relay", policy.relays_of(caller).filter(revoked_at=None))

    def clean_name(self) -> str:
        name, own = str(self.cleaned_data["name"]), self.initial.get("name")
        if name != own:
            self.warn_of(name, set(names_like(self._area_set, [name])) - {own or ""})
        return name


class ManyDevicesForm(Plain, forms.Form):
    names = forms.CharField(
        label="Paste the names",
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 8, "placeholder": "Van 1\nVan 2\nVan 3"}),
        help_text=f"One on each line, up to {MOST_DEVICES:,}. A second column gives the group.",
    )
    file = forms.FileField(
        label="Or upload a spreadsheet",
        required=False,
        help_text='CSV or XLSX, with the columns "name" and, if you like, "group".',
    )
    encoding = forms.CharField(
        label="Text encoding",
        help_text="Optional. For a CSV file that is not Unicode or Western, such as windows-1250.",
        max_length=40,
        required=False,
    )
    group = group_field("Optional. For all that the list gives no group. A new name adds a group.")
    relay = DeviceForm.base_fields["relay"]

    def __init__(self, data: Any, files: Any, caller: policy.Caller, area_set: AreaSet) -> None:
        super().__init__(data, files)
        offer(self, "relay", relays := policy.relays_of(caller).filter(revoked_at=None))
        if area_set.protocol_suite.is_tiled or not relays.exists():
            del self.fields["relay"]

    def read(self) -> device_lists.DeviceList:
        names, file = self.cleaned_data["names"], self.cleaned_data["file"]
        if bool(names.strip()) == bool(file):
            raise Refusal("Either paste names or choose a file" + (", not both." if file else "."))
        encoding = self.cleaned_data["encoding"]
        return device_lists.read_file(file, encoding) if file else device_lists.read_pasted(names)


class RelayForm(NameForm):
    url = forms.CharField(
        label="Address",
        max_length=200,
        help_text="Where devices will reach it, as https://relay.example.org.",
    )
