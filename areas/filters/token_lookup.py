"""From device tokens to all that a filter check or an upload needs, in one statement.

Every device causes this look-up twice at each tick, so it is plain SQL: the ORM takes longer
to write the statement than the database takes to run it. Nothing is cached, so a revoked
token stops at once.
"""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from django.db.models import Model

from areas.catalog.models import AreaSet
from areas.common import sql
from areas.devices.models import Device, Relay
from areas.filters.models import Filter

_Row = TypeVar("_Row", bound=Model)
_WANTED: dict[type[Model], set[str]] = {
    Device: {"id", "token_hash", "area_set_id", "clock_offset", "relay_id"},
    AreaSet: {"id", "report_interval", "max_accuracy"},
    Relay: {"id", "name", "url"},
    Filter: {"id", "version", "header_bytes", "salt", "sha256", "statement"},
}
"""Numbers, text and bytes only, which need no conversion. Any other field loads when it is read."""
_COLUMNS = {
    model: [field.attname for field in model._meta.concrete_fields if field.attname in wanted]
    for model, wanted in _WANTED.items()
}
_SELECT = """
    SELECT {columns} FROM devices_device
    JOIN catalog_areaset ON catalog_areaset.id = devices_device.area_set_id
    LEFT JOIN devices_relay ON devices_relay.id = devices_device.relay_id
    LEFT JOIN filters_filter ON filters_filter.area_set_id = devices_device.area_set_id
        AND published_at IS NOT NULL AND replaced_at IS NULL
    WHERE devices_device.token_hash IN
""".format(
    columns=", ".join(
        f"{m._meta.db_table}.{name}" for m, names in _COLUMNS.items() for name in names
    )
)


class Caller(NamedTuple):
    device: Device
    current: Filter | None
    """Its set's current filter."""


def callers_by_token(token_hashes: Collection[str]) -> dict[str | None, Caller]:
    marks = ", ".join(["%s"] * len(token_hashes))
    callers = [_caller(iter(row)) for row in sql.run(f"{_SELECT} ({marks})", [*token_hashes])]
    return {caller.device.token_hash: caller for caller in callers}


def _caller(values: Iterator[Any]) -> Caller:
    device, area_set = _next(Device, values), _next(AreaSet, values)
    assert device and area_set
    device.area_set, device.relay = area_set, _next(Relay, values)
    return Caller(device, _next(Filter, values))


def _next(model: type[_Row], values: Iterator[Any]) -> _Row | None:
    own = list(islice(values, len(_COLUMNS[model])))
    return None if own[0] is None else model.from_db("default", _COLUMNS[model], own)
