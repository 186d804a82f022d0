"""The fields of an area that a feature's properties state, as `areas.catalog.fields` says."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError

from areas.catalog.fields import FIELDS
from areas.catalog.geometry.problems import Unusable, shown
from areas.catalog.models import Area, check_dates
from areas.imports.features import RawFeature

_DATES = ("starts_on", "ends_on")
_BLANK = Area()


def stated_fields(feature: RawFeature, on_ignored: Callable[[str], object]) -> dict[str, Any]:
    present, values = {key.lower() for key in feature.properties}, dict[str, Any]()
    if present.intersection(_DATES):  # The two are stated together.
        present.update(_DATES)
    try:
        for field in FIELDS:
            if not field.parse or present.isdisjoint(field.read_from):
                continue
            if (value := feature.value(*field.read_from)) is None:
                if field.is_strict:
                    values[field.name] = getattr(_BLANK, field.name)
            elif (parsed := field.parse(str(value).strip())) is not None:
                values[field.name] = parsed
            else:
                fault = field.fault.format(title=field.read_from[0], value=shown(value))
                if field.is_strict:
                    raise Unusable(fault)
                on_ignored(fault)
        check_dates(*map(values.get, _DATES))
    except ValidationError as error:
        raise Unusable(error.messages[0]) from None
    return values
