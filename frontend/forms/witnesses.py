from django import forms

from areas.devices.models import Witness
from frontend.forms.base import NameForm, Plain


class WitnessForm(NameForm):
    url = forms.CharField(
        label="Address",
        max_length=200,
        help_text="Where owners will open it, as https://witness.example.org.",
    )


class WitnessingForm(Plain, forms.Form):
    witness = forms.ModelChoiceField(
        Witness.objects.exclude(token_hash=None, code_expires_at=None), empty_label=None
    )
    audience = forms.CharField(
        label="Whose devices this set is for",
        max_length=250,
        help_text="Such as “Drivers of the Ghent depot”. The witness and each owner read it.",
    )
