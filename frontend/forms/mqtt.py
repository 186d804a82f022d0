from typing import Any, cast

from django import forms

from areas.catalog.models import AreaSet
from areas.mqtt import actions
from areas.mqtt.models import PLAIN_PORT, TLS_PORT, Broker
from frontend.forms.edits import Edit
from frontend.forms.picker import PickedIds, offer_choices


def _prefix(name: str, help_text: str) -> forms.CharField:
    stored = cast("Any", Broker._meta.get_field(name))
    return forms.CharField(
        initial=stored.default, validators=stored.validators, help_text=help_text
    )


class BrokerForm(Edit, forms.Form):
    host = forms.CharField(
        max_length=253,
        widget=forms.TextInput({"placeholder": "192.168.1.10"}),
        help_text="With the Mosquitto add-on, this is Home Assistant's own address.",
    )
    port = forms.IntegerField(
        min_value=1,
        max_value=65_535,
        required=False,
        help_text=f"Leave it empty for {PLAIN_PORT}, or {TLS_PORT} with TLS.",
    )
    username = forms.CharField(
        label="User name",
        max_length=200,
        required=False,
        widget=forms.TextInput({"autocomplete": "off"}),
    )
    password = forms.CharField(
        max_length=actions.PASSWORD_LENGTH,
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="It is stored encrypted, and never shown again.",
    )
    tls = forms.BooleanField(
        label="Use TLS",
        required=False,
        help_text="Without it, the password and the areas cross the network unencrypted.",
    )
    home_area_ids = PickedIds("Areas that count as home", "An area called Home always does.")
    group_ids = PickedIds("Only these groups")
    device_ids = PickedIds("Only these devices", "Choose no group and no device to publish all.")
    topic_prefix = _prefix("topic_prefix", "The devices' topics begin with this.")
    discovery_prefix = _prefix("discovery_prefix", "As in Home Assistant's MQTT options.")
    ca_certificate = forms.CharField(
        label="Certificate of your own authority",
        max_length=actions.CERTIFICATE_LENGTH,
        required=False,
        widget=forms.Textarea({"rows": 3, "placeholder": "-----BEGIN CERTIFICATE-----"}),
        help_text="Only for TLS with a certificate that you made yourself.",
    )

    def __init__(self, data: Any, area_set: AreaSet, broker: Broker | None) -> None:
        initial = {name: getattr(broker, name) for name in actions.SETTINGS} if broker else {}
        if broker and broker.port == (TLS_PORT if broker.tls else PLAIN_PORT):
            del initial["port"]  # so that it follows the TLS box
        super().__init__(data, initial=initial)
        if broker and broker.has_password:
            self.fields["password"].help_text = "One is saved. Leave this empty to keep it."
        offer_choices(self, area_set, home_area_ids="area", group_ids="group", device_ids="device")

    def changes(self) -> dict[str, Any]:
        """An empty port follows the TLS box."""
        port = {"port": self.cleaned_data["port"]} if "tls" in self.changed_data else {}
        return super().changes() | port

    def clean_password(self) -> str | None:
        """None keeps the saved one."""
        return self.cleaned_data["password"] or None

    def clean_ca_certificate(self) -> str:
        return str(self.cleaned_data["ca_certificate"]).replace("\r\n", "\n")
