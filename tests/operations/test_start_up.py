"""What a command does before its own work."""

import json

import pytest
from django.db.migrations.loader import MigrationLoader

from tests.e2e.service import Service
from tests.world import ZOO, around

HEAVY = {
    *("apprise", "celery", "httpx", "kombu", "markdown_it", "openpyxl", "psycopg", "pyogrio"),
    *("requests", "rest_framework.serializers", "sbfweb.urls"),
}


def test_status_loads_no_heavy_module_that_it_does_not_use(tmp_path):
    service = Service(tmp_path)
    service.import_areas("city", {"Zoo": around(ZOO)})
    code = "import sys; from sbfweb.cli import main; main(); print(*sys.modules)"
    status, modules = service.run(
        "python", "-c", code, "status", "city", "--json"
    ).stdout.splitlines()
    assert json.loads(status)["areas"] == 1
    assert "django" in modules.split() and HEAVY.isdisjoint(modules.split())


@pytest.mark.slow
def test_the_first_command_migrates_a_new_folder_from_nothing(tmp_path):
    service = Service(tmp_path)
    assert service.run("python", "-m", "sbfweb", "add_api_key", "robot").returncode == 0
    applied = service.query("SELECT app, name FROM django_migrations")
    assert set(applied) == set(MigrationLoader(None).disk_migrations)
