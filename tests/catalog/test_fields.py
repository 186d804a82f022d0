from areas.catalog.fields import NAMES
from areas.catalog.models import Area

BOOKKEEPING = {"id", "area_set", "version", "deleted_at"}


def test_every_field_of_an_area_has_one_row():
    stored = {field.name for field in (*Area._meta.fields, *Area._meta.many_to_many)}
    assert sorted(NAMES) == sorted(stored - BOOKKEEPING)
