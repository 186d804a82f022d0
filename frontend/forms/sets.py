from collections.abc import Callable, Sequence
from typing import Any

from django import forms

from areas.catalog.cells import USUAL_CELL_SIZES
from areas.catalog.models import AreaSet
from areas.common.words import duration
from frontend.forms.base import Plain
from protocol.grid import Grid
from protocol.suites import SEALED_PAILLIER

_SUITES = {
    "sealed-paillier": "Sealed, Paillier: you learn the right area, and nothing else.",
    "sealed-curve": "Sealed, curve: the same, an eighth of the size and far faster. Choose it "
    "for large areas, and where devices' owners fear that the provider may cheat.",
    "classic-paillier": "Classic, Paillier: the published Spatial Bloom Filter, for study.",
}
_HOUR, _DAY = 3600, 86_400
_NAMED_INTERVALS = {_HOUR: "hour", _DAY: "day", 7 * _DAY: "week", 60: "minute", 1: "second"}


def _every(seconds: int) -> str:
    return f"Every {_NAMED_INTERVALS.get(seconds) or duration(seconds)}"


def cell_label(degrees: float) -> str:
    return f"{Grid.from_degrees(degrees).metres(0)[1]:,.0f} m ({degrees:g}°)"


_CHOICES: dict[str, tuple[Sequence[Any], Callable[[Any], str]]] = {
    "cell_size": (USUAL_CELL_SIZES, cell_label),
    "rebuild_interval": ((_HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 30 * _DAY), _every),
    "report_interval": ((1, 5, 10, 30, 60, 300, 900, _HOUR), _every),
}


class SetForm(Plain, forms.ModelForm):  # type: ignore[type-arg]
    suite = forms.ChoiceField(
        choices=_SUITES, initial=SEALED_PAILLIER.name, widget=forms.RadioSelect
    )

    class Meta:
        model = AreaSet
        fields = [
            *("name", "suite", "slot_count", "hash_count", "cell_size"),
            *("rebuild_interval", "report_interval"),
        ]
        widgets = dict.fromkeys(_CHOICES, forms.Select)
        labels = {
            "slot_count": "Slots (m)",
            "hash_count": "Hashes (k)",
            "rebuild_interval": "New filter",
            "report_interval": "Devices report",
        }
        help_texts = {
            "slot_count": "Empty: enough for one false hit in 1,000.",
            "hash_count": "Empty: the best for that many slots.",
            "cell_size": "Areas are made of cells. Smaller ones follow an outline more closely, "
            "and make a larger download.",
            "rebuild_interval": "Besides after each edit. A new filter has a new key and salt, "
            "and every device downloads it.",
            "report_interval": "A shorter visit can be missed. Frequent reports cost battery.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A value set by a command or the API stays on offer.
        for name, (usual, label) in _CHOICES.items():
            values = sorted({*usual, getattr(self.instance, name)})
            self.fields[name].widget.choices = [(value, label(value)) for value in values]
