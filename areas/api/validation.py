"""Checking a request's fields."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.db.models import Manager, Model, QuerySet
from django.http import QueryDict
from rest_framework.exceptions import ValidationError
from rest_framework.serializers import (
    DictField,
    IntegerField,
    ListField,
    ModelSerializer,
    Serializer,
)

from areas.common.errors import Refusal

ID_RANGE: dict[str, Any] = {"min_value": 1, "max_value": 2**63 - 1}
_MOST_NAMED = 5


class StrictSerializer(Serializer[Any]):
    """Refuses unknown fields: ignoring a misspelt one would report work that was never done."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValidationError({"non_field_errors": ["Send a JSON object."]})
        if unknown := [name for name in data if name not in self.fields]:
            known = ", ".join(name for name, field in self.fields.items() if not field.read_only)
            raise ValidationError({unknown[0][:100]: [f"Unknown here; there are: {known}."]})
        return super().to_internal_value(data)


def validated(serializer: type[Serializer[Any]], data: Any, **options: Any) -> dict[str, Any]:
    bound = serializer(data=data, **options)
    bound.is_valid(raise_exception=True)
    return dict(bound.validated_data)


def model_field(model: type[Model], name: str, **options: Any) -> Any:
    """A field with the model's type and limits.

    Its other checks stay with the action, which may first tidy the value.
    """
    stored: Any = model._meta.get_field(name)
    kind, built = ModelSerializer[Any]().build_standard_field(name, stored)
    limits = {key: built[key] for key in ("max_length", "min_value", "max_value") if key in built}
    return kind(**limits, **options)


def one_value_each(query: QueryDict, lists: Collection[str] = ()) -> dict[str, Any]:
    """Of a parameter that is given twice, one value would be dropped without a word."""
    for name, values in query.lists():
        if name not in lists and len(values) > 1:
            raise Refusal(f"{name[:100]} is given twice; give one value.")
    return {name: values if name in lists else values[0] for name, values in query.lists()}


def known_ids(rows: QuerySet[Any], kind: str, ids: Collection[int]) -> set[int]:
    """A wrong id must not pass for one with nothing to show or do."""
    if unknown := set(ids) - set(rows.filter(pk__in=ids).values_list("pk", flat=True)):
        raise Refusal(f"This set has no {kind} {min(unknown)}.")
    return set(ids)


class IdField(IntegerField):
    """Devices take their group by name, so a name is a likely slip where an id is wanted."""

    default_error_messages = {"invalid": "Give the id, a whole number, and not the name."}


class ItemsField(ListField):
    """A list in a request. Its length is checked first, and only a few wrong items are named."""

    def run_child_validation(self, data: Any) -> list[Any]:
        if self.max_length is not None and len(data) > self.max_length:
            self.fail("max_length", max_length=self.max_length)
        return list(_checked(self.child, enumerate(data)).values())


class EntriesField(DictField):
    """An object in a request, with any names. Only a few wrong entries are named."""

    def run_child_validation(self, data: Any) -> dict[str, Any]:
        return _checked(self.child, data.items())


def _checked(field: Any, items: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    values, errors = {}, {}
    for key, item in items:
        try:
            values[key] = field.run_validation(item)
        except ValidationError as error:
            errors[str(key)[:100]] = error.detail
            if len(errors) == _MOST_NAMED:
                break
    if errors:
        raise ValidationError(errors)
    return values


class IdsField(ItemsField):
    """A list of ids. One that is `bounded` states their range in the schema."""

    def __init__(self, bounded: bool = False, required: bool = False, **options: Any) -> None:
        super().__init__(child=IdField(**ID_RANGE if bounded else {}), required=required, **options)

    def to_representation(self, ids: Any) -> list[int]:
        return sorted(row.pk for row in ids.all()) if isinstance(ids, Manager) else list(ids)
