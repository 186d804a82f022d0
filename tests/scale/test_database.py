from django.db import connection


def test_the_suite_is_really_on_postgresql(db):
    assert connection.vendor == "postgresql"
