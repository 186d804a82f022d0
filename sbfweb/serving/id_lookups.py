"""Look-ups that take any number of ids, and ids of any size.

A database takes only so many parameters, and SQLite only so many ORs. So a list of whole numbers
is written into the statement, and no caller need cut one into pieces. A number that no column can
hold matches nothing, as Django has it for `pk=` alone.
"""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db.models import ForeignObject, IntegerField
from django.db.models.fields.related_lookups import RelatedExact, RelatedIn
from django.db.models.fields.tuple_lookups import TupleIn
from django.db.models.lookups import In

from areas.common import sql

_STORABLE = range(-(2**63), 2**63)


class _NumbersIn(In):
    def process_rhs(self, compiler: Any, connection: Any) -> Any:
        if not self.rhs_is_direct_value() or not _are_numbers(self.rhs):
            return super().process_rhs(compiler, connection)
        if not (numbers := [n for n in self.rhs if n is not None and n in _STORABLE]):
            raise EmptyResultSet
        return sql.among(dict.fromkeys(numbers)), []


class _RelatedNumbersIn(_NumbersIn, RelatedIn):
    pass


class _RelatedNumber(RelatedExact):
    def process_rhs(self, compiler: Any, connection: Any) -> Any:
        if type(self.rhs) is int and self.rhs not in _STORABLE:
            raise EmptyResultSet
        return super().process_rhs(compiler, connection)


def _are_numbers(values: Iterable[object]) -> bool:
    return all(value is None or type(value) is int for value in values)


def _as_plain_list(lookup: Any, compiler: Any, connection: Any) -> Any:
    """Prefetching a foreign key asks for tuples of one, and SQLite would get an OR for each."""
    if len(lookup.lhs) != 1 or not lookup.rhs_is_direct_value():
        return lookup.as_sql(compiler, connection)
    [column] = lookup.lhs
    return compiler.compile(column.get_lookup("in")(column, [value for (value,) in lookup.rhs]))


def install() -> None:
    IntegerField.register_lookup(_NumbersIn)
    ForeignObject.register_lookup(_RelatedNumbersIn)
    ForeignObject.register_lookup(_RelatedNumber)
    for vendor in ("sqlite", "postgresql"):
        setattr(TupleIn, f"as_{vendor}", _as_plain_list)
