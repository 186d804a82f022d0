from collections.abc import Callable, Sequence
from typing import Any

from django import forms

from areas.catalog.cells import USUAL_CELL_SIZES
from areas.catalog.models import AreaSet, time_zones
from areas.common.words import duration
from frontend.forms.base import Plain
from frontend.forms.edits import Edit
from protocol.core.grid import Grid
from protocol.core.suites import CLASSIC_PAILLIER

_SUITES = {
    "tiled-curve": "Tiled, curve (recommended): you learn the area and nothing else. It follows "
    "outlines closely with a small download. It does not work with a relay, or with device "
    "software of release 0.1.0.",
    "sealed-curve": "Sealed, curve: you learn the same, from a larger download. Choose it for "
    "older devices or a relay.",
    "sealed-paillier": "Sealed, Paillier: the same again, but eight times as large and far slower.",
    "classic-paillier": "Classic, Paillier: the method as it was first published, for study.",
}
_OVERLAPS = {
    "all": "All of them: a shop counts, and so does the mall around it.",
    "priority": "The one with the highest priority.",
}
_HOUR, _DAY = 3600, 86_400
_NAMED_INTERVALS = {_HOUR: "hour", _DAY: "day", 7 * _DAY: "week", 60: "minute", 1: "second"}


def every(seconds: int) -> str:
    return f"Every {_NAMED_INTERVALS.get(seconds) or duration(seconds)}"


def _delay(seconds: int) -> str:
    return f"After {duration(seconds)}" if seconds else "At once"


def cell_label(degrees: float) -> str:
    return f"{Grid.from_degrees(degrees).metres(0)[1]:,.0f} m"


_CHOICES: dict[str, tuple[Sequence[Any], Callable[[Any], str]]] = {
    "cell_size": (USUAL_CELL_SIZES, cell_label),
    "rebuild_interval": ((_HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 30 * _DAY), every),
    "report_interval": ((1, 5, 10, 30, 60, 300, 900, _HOUR), every),
    "max_accuracy": ((20, 50, 100, 200, 500, 1000, 5000), lambda metres: f"Within {metres:,} m"),
    "enter_delay": ((0, 10, 30, 60, 120, 300, 600, 900), _delay),
    "exit_delay": ((0, 10, 30, 60, 120, 300, 600, 900, 1800), _delay),
    "dwell_time": ((30, 60, 120, 300, 600, 900, 1800, _HOUR, 2 * _HOUR, 8 * _HOUR, _DAY), _delay),
    "silence_timeout": ((60, 300, 900, 1800, _HOUR, 2 * _HOUR, 8 * _HOUR, _DAY), _delay),
    "time_zone": (time_zones(), lambda name: name.replace("_", " ")),
}
_VISIT_FIELDS = (
    *("enter_delay", "exit_delay", "dwell_time", "silence_timeout"),
    *("max_accuracy", "retention_days"),
)
_CONSENT_FIELDS = ("organisation", "purpose", "contact")


class NewSetForm(Plain, forms.Form):
    name = forms.CharField(max_length=100, help_text="Such as Vans, or Home.")
    time_zone = forms.CharField(required=False, widget=forms.HiddenInput)

    def clean_time_zone(self) -> str:
        """Empty unless the server knows the browser's zone."""
        name: str = self.cleaned_data["time_zone"]
        return name if name in time_zones() else ""


class _SetForm(Edit, forms.ModelForm):  # type: ignore[type-arg]
    """A subclass names the settings that it shows. The others keep their values."""

    class Meta:
        model = AreaSet
        fields: Sequence[str] = ()
        widgets = dict.fromkeys(_CHOICES, forms.Select)
        labels = {
            "cell_size": "Precision",
            "slot_count": "Slots (m)",
            "hash_count": "Hashes (k)",
            "rebuild_interval": "Change the keys",
            "report_interval": "Devices report",
            "enter_delay": "A visit starts",
            "exit_delay": "A visit ends",
            "dwell_time": "A visit counts as dwelling",
            "silence_timeout": "A silent device's visit ends",
            "max_accuracy": "A position must be accurate",
            "retention_days": "Days to keep history",
            "geocookies": "Answer Geocookies",
        }
        help_texts = {
            "slot_count": "The size of the encrypted table. If empty, enough that only one place "
            "in 1,000 outside is mistaken for an area.",
            "hash_count": "How many slots a device reads. If empty, the best number.",
            "cell_size": "An area's edge may be off by this much. Finer precision makes a "
            "larger download.",
            "rebuild_interval": "Besides after each edit. Every device then downloads the "
            "encrypted areas again.",
            "report_interval": "A shorter visit can be missed. Frequent reports cost battery.",
            "enter_delay": "How long a device must stay inside. A delay ignores passers-by.",
            "exit_delay": "How long it must stay outside. With any delay, one stray position "
            "never ends a visit.",
            "dwell_time": "A visit that lasts this long gets one dwell event.",
            "silence_timeout": "Never sooner than three reporting intervals.",
            "max_accuracy": "Devices pass over a vaguer position, which could cause a false exit.",
            "time_zone": "For deadlines, timesheets and areas' active hours.",
            "retention_days": "Older visits, events and sent messages are deleted for good.",
            "organisation": "Who runs this set, such as Northside Couriers Ltd.",
            "purpose": "What you use the reports for, in a sentence.",
            "contact": "An email address or a phone number, for questions about their data.",
            "geocookies": "A Geocookie is not private: whoever receives one can list the places "
            "in it. Turning this on also shows anyone, without a login, this set's name and the "
            "names and outlines of the areas that you mark public.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A value set by a command or the API stays on offer.
        for name in self.fields.keys() & _CHOICES:
            usual, label = _CHOICES[name]
            values = sorted({*usual, getattr(self.instance, name)})
            self.fields[name].widget.choices = [(value, label(value)) for value in values]


class SettingsForm(_SetForm):
    overlaps = forms.ChoiceField(
        label="Where areas overlap, a device is in", choices=_OVERLAPS, widget=forms.RadioSelect
    )

    class Meta(_SetForm.Meta):
        fields = [
            *("name", "time_zone", "report_interval", "cell_size", "overlaps"),
            *(*_VISIT_FIELDS, *_CONSENT_FIELDS, "geocookies"),
        ]

    @property
    def visit_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in _VISIT_FIELDS]

    @property
    def consent_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in _CONSENT_FIELDS]


class EncryptionForm(_SetForm):
    """Precision is here too, since one method may not fit with what another could afford."""

    suite = forms.ChoiceField(label="Method", choices=_SUITES, widget=forms.RadioSelect)

    class Meta(_SetForm.Meta):
        fields = ["suite", "slot_count", "hash_count", "cell_size", "rebuild_interval"]

    def clean_suite(self) -> str:
        suite: str = self.cleaned_data["suite"]
        if suite == CLASSIC_PAILLIER.name:
            self.instance.overlaps = AreaSet.Overlaps.PRIORITY
        return suite

    def changes(self) -> dict[str, Any]:
        is_classic = self.instance.suite == CLASSIC_PAILLIER.name
        return super().changes() | ({"overlaps": self.instance.overlaps} if is_classic else {})
