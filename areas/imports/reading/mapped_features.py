"""A file's features as their layers' readings understand them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from areas.catalog.geometry.problems import shown
from areas.common.errors import Refusal
from areas.imports.features import Options, RawFeature, as_text
from areas.imports.layer_choice import in_layers
from areas.imports.reading.layers import Layer
from areas.imports.reading.names import Texts, with_name
from protocol.formats.columns import AREA, Reading
from protocol.formats.option_names import option
from protocol.formats.text import UTF_8, WESTERN


@dataclass
class Understood:
    """It fills step by step, so that a refusal can show how far the reading came."""

    features: Sequence[RawFeature]
    """Of all layers."""
    options: Options
    layers: list[Layer] = field(default_factory=list)
    fields: tuple[str, ...] = ()
    """The properties that could be the name."""
    name_field: str | None = None
    _is_named: bool = False

    def read(self) -> list[RawFeature]:
        """Those of the chosen layers."""
        features, grouped = in_layers(self.features, self.options.layers), defaultdict(list)
        for feature in features:
            grouped[feature.layer].append(feature)
        self.layers = [Layer(name, members, self.options) for name, members in grouped.items()]
        done = {layer.name: iter(layer.read()) for layer in self.layers}
        self._check_choices()
        self._check_questions()
        return [found for item in features if (found := next(done[item.layer], None))]

    def readings(self) -> tuple[Reading, ...]:
        """Names are found only now, since that is slow and no limit depends on them."""
        if not self._is_named:
            self._is_named = True
            self._find_names()
            for encoding in {layer.encoding for layer in self.layers} - {UTF_8}:
                self._show_spelling(encoding)
        swap = self.options.swap
        return tuple(
            replace(layer.reading, layer=layer.name, roles=AREA, source=layer.source, swap=swap)
            for layer in self.layers
            if layer.records.titles or any(not item.fault for item in layer.records.features)
        )

    def _find_names(self) -> None:
        every = Texts()
        for layer in self.layers:
            every.add(layer.records.features, layer.taken())
        read = {layer.name for layer in self.layers}
        others = Texts().add([item for item in self.features if item.layer not in read], ())
        self.fields = tuple(every.by_key | others.by_key)
        chosen = next(filter(None, (layer.chosen_name for layer in self.layers)), None)
        nested = {key for layer in self.layers for key in layer.records.nested}
        self.name_field = chosen or self.options.name_field or every.guess(nested)
        for layer in self.layers:
            key, texts, features = self.name_field, every, layer.records.features
            if len(self.layers) > 1:
                texts = Texts().add(features, layer.taken())
                if not (key and any(feature.value(key) for feature in features)):
                    key = texts.guess(nested)
            key = layer.chosen_name or key
            is_chosen = key in (layer.chosen_name, self.options.name_field)
            layer.reading = with_name(layer.reading, key, is_chosen, texts)

    def _show_spelling(self, encoding: str) -> None:
        """Other code pages also decode as Windows-1252, and only a reader of a name can tell."""
        layers = [layer for layer in self.layers if layer.encoding == encoding]
        names = [
            as_text(feature.value(part.column))
            for layer in layers
            if (part := layer.reading.parts.get("name"))
            for feature in layer.records.features
        ]
        name = min(filter(None, names), key=str.isascii, default="")
        doubt = (
            f"It was read as {WESTERN}. If {shown(name)} is misspelt, give {option('encoding')}."
        )
        is_doubtful = encoding == WESTERN and not (self.options.encoding or name.isascii())
        for layer in layers:
            warnings = (*layer.reading.warnings, *[doubt] * is_doubtful)
            layer.reading = replace(
                layer.reading, encoding=encoding, spelling=name, warnings=warnings
            )

    def _check_choices(self) -> None:
        keys = dict.fromkeys(key for layer in self.layers for key in layer.records.keys)
        known = ", ".join(map(shown, list(keys)[:30])) or "none"
        absent = [t for t in self.options.columns if all(t not in x.known for x in self.layers)]
        if (name := self.options.name_field) and name.lower() not in map(str.lower, keys):
            absent.append(name)
        if absent and self.layers:
            raise Refusal(f"No feature has the property {shown(absent[0])}; the file has: {known}.")

    def _check_questions(self) -> None:
        """A table among others may be a sheet of notes, so it is only skipped."""
        is_all = all(layer.question for layer in self.layers)
        for layer in self.layers:
            if layer.question and (is_all or not layer.is_table):
                where = f"In {shown(layer.name)}: " if len(self.layers) > 1 else ""
                message, role = f"{where}{layer.question}", layer.question.role
                raise Refusal(message, "unclear_reading", role=role)
