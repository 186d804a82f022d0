"""Compares the manual's JSON and configuration with what the product takes and gives."""

import json
import subprocess
import tempfile
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jsonschema
import yaml
from django.urls import resolve
from drf_spectacular.generators import SchemaGenerator

from areas.catalog.models import AreaSet
from areas.webhooks.models import Webhook
from areas.webhooks.queueing import message
from protocol.core.relaying import Query, Question
from tests.e2e.live import program
from tests.e2e.service import SCRIPTS
from tests.manual.examples import Check

_REPORTS = '[{"id": "a", "filter": 1, "observed_at": "2026-05-04T12:00:00Z", "ciphertexts": ["a"]}]'
"""For a list that the page leaves out."""


@cache
def components():
    return SchemaGenerator().get_schema(public=True)["components"]


def strict(schema):
    """With no unknown field allowed, and with any text where the manual has a placeholder."""
    if isinstance(schema, list):
        return [strict(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    changed = {name: strict(value) for name, value in schema.items() if name != "pattern"}
    if schema.get("type") == "object" and "properties" in schema:
        changed["additionalProperties"] = False
    return {"anyOf": [changed, {"type": "null"}]} if schema.get("nullable") else changed


def validate(value, name, lacking=()):
    schemas = strict(components()["schemas"])
    own = schemas[name]
    own["required"] = [field for field in own.get("required", []) if field not in lacking]
    validator = jsonschema.Draft4Validator(own | {"components": {"schemas": schemas}})
    errors = [error.message for error in validator.iter_errors(value)]
    assert not errors, f"{name}: {errors}"


def fits(name, lacking=()):
    """A schema of the API's description. `lacking` names fields that the page gives apart."""
    return Check(lambda text: validate(json.loads(text.replace("[...]", _REPORTS)), name, lacking))


@Check
def relay_query(text):
    real = Query("0" * 32, 9, datetime.now(UTC), Question((1, 2, 3), b"tag"), b"bond")
    assert types(json.loads(text)) == types(real.to_json())


@Check
def webhook_message(text):
    shown = json.loads(text)
    real = message(Webhook(area_set=AreaSet(pk=1, name="depots")), "exit", {})
    assert types(shown) == types(json.loads(real.body))
    validate(shown["data"], "Event")


@Check
def scrape_configuration(text):
    [job] = yaml.safe_load(text)["scrape_configs"]
    assert resolve(job["metrics_path"]).route == "api/v1/metrics"


@Check
def automation(text):
    """Only its YAML and its outline. No Home Assistant runs here."""
    shown = yaml.safe_load(text)
    assert types(shown) == {"alias": str, "triggers": list, "actions": list}
    assert shown["triggers"][0]["entity_id"].startswith("device_tracker.")


@Check
def service_unit(text):
    with tempfile.TemporaryDirectory() as folder:
        unit = Path(folder, "sbf-device.service")
        unit.write_text(text.replace("/opt/sbf/bin", str(SCRIPTS)))
        command = [program("systemd-analyze"), "verify", unit]
        done = subprocess.run(command, capture_output=True, text=True)
    # An unknown key is only a warning, which names the file.
    assert done.returncode == 0 and unit.name not in done.stderr, done.stderr


def types(fields):
    return {name: type(value) for name, value in fields.items()}
