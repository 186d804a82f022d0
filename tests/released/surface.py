"""The public names of docs/stability.md, as a sorted list of facts that must stay true."""

import argparse
import importlib
import inspect
import re
from pathlib import Path

from django.core.management import BaseCommand, get_commands, load_command_class

from protocol.client import cli as device_cli
from protocol.client.sensor import cli as sensor_cli
from sbfweb.relay import command as relay
from sbfweb.witness import command as witness
from tests.js.test_javascript import node

ROOT = Path(__file__).parents[2]
_PACKAGES = ["protocol.client", "protocol.client.sensor", "protocol.geocookie", "protocol.sketches"]
_NAMES = ["protocol.coverage.Polygon", "protocol.errors.ProtocolError"]
_LIST_EXPORTS = """
for (const [name, value] of Object.entries(await import(process.argv[1]))) {
  const members = [value, value.prototype ?? {}].flatMap((v) => Object.getOwnPropertyNames(v));
  for (const member of members) console.log(`${name}.${member}`);
}"""


def surface():
    return sorted({*_python(), *_javascript(), *_commands(), *_settings()})


def _python():
    names = [f"{p}.{name}" for p in _PACKAGES for name in importlib.import_module(p).__all__]
    for name in names + _NAMES:
        module, _, last = name.rpartition(".")
        yield from _described(name, value := getattr(importlib.import_module(module), last))
        if inspect.isclass(value):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
            for member in [*vars(value), *inspect.get_annotations(value)]:
                if not member.startswith("_"):
                    yield from _described(f"{name}.{member}", getattr(value, member, None))


def _described(name, value):
    """A new required parameter changes the last fact; a new optional one adds to the others."""
    yield name
    if inspect.isclass(value):
        value = value.__init__
    if inspect.isfunction(value) or inspect.ismethod(value):
        parameters = list(inspect.signature(value).parameters.values())
        for place, parameter in enumerate(parameters):
            by_name = parameter.kind is parameter.KEYWORD_ONLY
            yield f"{name} takes {parameter.name} {'by name' if by_name else f'at {place}'}"
        yield f"{name} needs ({', '.join(p.name for p in parameters if p.default is p.empty)})"


def _javascript():
    for file in ("index.js", "geocookie.js"):
        url = (ROOT / "frontend" / "client" / file).as_uri()
        for name in node("--input-type=module", "-e", _LIST_EXPORTS, url).split():
            if not name.endswith((".prototype", ".constructor", ".length")):
                yield f"{file} {name.removesuffix('.name')}"


def _commands():
    for name, partner in (("relay", relay), ("witness", witness)):
        partner.add_arguments(parser := argparse.ArgumentParser(add_help=False))
        yield from (f"sbfweb {name} {option}" for option in _options(parser))
        yield f"sbfweb {name}"
    common = set(_options(BaseCommand().create_parser("sbfweb", "")))
    for name, app in get_commands().items():
        if app.startswith(("sbfweb", "areas")) and name != "migrate":
            yield f"sbfweb {name}"
            own = (
                set(_options(load_command_class(app, name).create_parser("sbfweb", name))) - common
            )
            yield from (f"sbfweb {name} {option}" for option in own)
    for script, group in (("sbf-device", device_cli.cli), ("sbf-sensor", sensor_cli.cli)):
        commands = {f"{script} {name}": command for name, command in group.commands.items()}
        for name, command in {script: group, **commands}.items():
            yield name
            yield from (f"{name} {option}" for param in command.params for option in param.opts)


def _options(parser):
    for action in parser._actions:
        yield from action.option_strings or [action.dest]
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from (f"{name} {option}" for option in _options(command))


def _settings():
    for path in [*ROOT.glob("sbfweb/**/*.py"), *ROOT.glob("protocol/client/**/*.py")]:
        yield from re.findall(r'"((?:SBFWEB|SBF|DATABASE|REDIS)_[A-Z_]+)"', path.read_text())
