from typing import Any

from django import forms

from areas.catalog.cells import USUAL_CELL_SIZES
from areas.catalog.geometry.limits import MOST_FILE_BYTES
from areas.catalog.models import AreaSet
from areas.imports import auto_size
from areas.imports.features import AUTO, Options
from areas.imports.models import Import
from frontend.forms.base import Plain
from frontend.forms.sets import cell_label
from protocol.core.suites import CLASSIC_PAILLIER, SUITES


class UploadForm(Plain, forms.Form):
    file = forms.FileField(widget=forms.FileInput({"data-most-bytes": MOST_FILE_BYTES}))


class OptionsForm(Plain, forms.Form):
    """All but the reading. A message says "the radius option", so a label has that word."""

    ONLY_RADIUS = ["radius"]

    layers = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple, required=False)
    radius = forms.FloatField(label="Radius of points, in m", required=False)
    width = forms.FloatField(label="Width of lines, in m", required=False)
    remove_missing = forms.BooleanField(
        label="Remove areas that the file does not have", required=False
    )
    crs = forms.CharField(
        label="Projection", help_text="Such as EPSG:31370.", max_length=100, required=False
    )
    encoding = forms.CharField(
        label="Text encoding",
        help_text="If names are misspelt, try another, such as windows-1250 or windows-1251.",
        max_length=40,
        required=False,
    )
    swap = forms.BooleanField(label="Swap latitude and longitude", required=False)
    cell_size = forms.TypedChoiceField(
        label="Precision of the set",
        help_text="The cell size: areas are made of cells, small squares of the map this tall.",
        coerce=lambda size: size if size == AUTO else float(size),
    )
    overlaps = forms.ChoiceField(
        label="Overlapping areas",
        choices={"all": "A device is in all of them", "priority": "The highest priority wins"},
        required=False,
    )
    suite = forms.ChoiceField(
        label="Encryption method of the set",
        help_text="Also called its suite. Each is explained under Privacy, in Encryption.",
        choices={s: s for s in SUITES},
    )

    def __init__(self, job: Import, data: Any) -> None:
        found, area_set = job.result, job.area_set
        layers = found.get("layers", [])
        initial = {
            "layers": [layer["name"] for layer in layers],
            "cell_size": area_set.cell_size,
            "suite": area_set.suite,
            "overlaps": area_set.overlaps,
            **{name: value for name, value in job.options.items() if value},
        }
        super().__init__(data, initial=initial)
        for field in self.fields.values():
            field.widget.attrs["form"] = "options"  # one that is asked for stands outside it
        sizes = [(v, cell_label(v)) for v in sorted({*USUAL_CELL_SIZES, area_set.cell_size})]
        is_open = auto_size.is_open_to(area_set) or initial["cell_size"] == AUTO
        self._offer(
            layers=[(item["name"], f"{item['name']} ({item['features']:,})") for item in layers],
            cell_size=[(AUTO, "Automatic"), *sizes] if is_open else [*sizes],
        )
        self._layer_count = len(layers)

    def clean_layers(self) -> tuple[str, ...]:
        chosen = tuple(self.cleaned_data["layers"])
        if self._layer_count > 1 and not chosen:
            raise forms.ValidationError("Choose at least one layer.")
        return () if len(chosen) == self._layer_count else chosen

    def chosen(self, **reading: Any) -> Options:
        values = {name: v for name, v in self.cleaned_data.items() if v not in ("", None)}
        # What was left as it stood gives way to a suite that cannot have it.
        if values["suite"] == CLASSIC_PAILLIER.name and "overlaps" not in self.changed_data:
            values["overlaps"] = AreaSet.Overlaps.PRIORITY.value
        if values["cell_size"] == AUTO and not SUITES[values["suite"]].is_tiled:
            values["cell_size"] = AreaSet().cell_size
        return Options(**values, **reading)

    def _offer(self, **choices: list[tuple[Any, str]]) -> None:
        for name, offered in choices.items():
            self.fields[name].choices = offered  # type: ignore[attr-defined]
