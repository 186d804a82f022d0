"""`sbfweb witness`. Whatever can fail on this side fails before the link is spent."""

import argparse
import io
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from areas.common.cors import origins_in
from protocol.client.http import new_client
from protocol.core.statements import LONGEST_LIFETIME, check_line
from protocol.errors import ProtocolError
from sbfweb.partner import server_command
from sbfweb.serving.listening import listen, local_url
from sbfweb.witness import approvals, backups, logins, terminal
from sbfweb.witness.journal import COMMAND, readable
from sbfweb.witness.logs import log
from sbfweb.witness.provider import Provider
from sbfweb.witness.review_summary import span
from sbfweb.witness.store import Store

HELP = "Runs a witness, which checks and signs a provider's filters, until Ctrl-C."
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    server_command.add_arguments(parser, Store.role, port=8200)
    kept = parser.add_argument_group("settings, which the folder remembers")
    kept.add_argument("--name", type=_name, help="what devices' owners know the witness as")
    kept.add_argument("--url", type=_url, help="its public address, behind an HTTPS proxy")
    kept.add_argument(
        "--valid-for",
        type=_lifetime,
        metavar="TIME",
        help="how long a statement lasts, such as 7d, 12h or 90s; at first 30d",
    )
    commands = parser.add_subparsers(dest="command", metavar="[COMMAND]", title="other commands")

    def command(name: str, help: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=help, description=help)
        added.add_argument("--data-dir", metavar="DIR", default=argparse.SUPPRESS)
        if name in ("show", "approve", "refuse", "withdraw"):
            added.add_argument("set_id", metavar="SET_ID", type=int)
        return added

    command("list", "List the sets, and which wait").add_argument("--json", action="store_true")
    command("show", "Show what a set asks for, with the findings and its digest")
    command("approve", "Approve what was shown").add_argument("digest", metavar="DIGEST")
    command("refuse", "Refuse what a set asks for").add_argument("--reason", required=True)
    command("withdraw", "Withdraw a set's approval").add_argument("--reason", required=True)
    command("log", "Print what was decided and signed").add_argument("--csv", action="store_true")
    command("reset-password", "End the password, and print a link that sets a new one")
    command("backup", "Write the folder to one file").add_argument("file", metavar="FILE")
    command("restore", "Unpack a backup into a new folder").add_argument("file", metavar="FILE")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="sbfweb witness", description=HELP)
    add_arguments(parser)
    options = parser.parse_args(arguments)
    store = Store(Path(os.path.expanduser(options.data_dir)))
    log.start()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the log must not depend on the locale
    with server_command.plain_exits(store):
        if options.command is None:
            _run(store, options)
        elif options.command == "restore":
            now = backups.restore(store, Path(options.file).expanduser())
            print(f"Restored into {store.folder}. Every set needs approval again.")
            print(
                f"It took the time to be {readable(now)}. If that is wrong, do not start it: "
                "put the clock right, and restore into another folder."
            )
        else:
            server_command.check_joined(store)
            with suppress(BrokenPipeError):  # the reader, such as `head`, has what it wanted
                _do(store, options)


def _run(store: Store, options: argparse.Namespace) -> None:
    from sbfweb.witness.background import Background  # the other commands start faster without

    server_command.check_start(store, options.join)
    store.create()
    with server_command.sole_use(store) as lock, listen(options.host, options.port) as listener:
        provider = Provider(store, new_client(None))
        if options.join is not None:
            provider.join(options.join)
        given = {"name": options.name, "url": options.url, "lifetime": options.valid_for}
        store.set(local_url=local_url(listener), **{k: v for k, v in given.items() if v})
        Background(store, provider).start()
        server_command.serve(store, listener, lock, 1, *_notes(store))


def _notes(store: Store) -> list[str]:
    notes = [f"It serves {store.provider}, with statements that last {span(store.lifetime)}."]
    if not store.get("name"):
        notes.append("It has no name to show to devices' owners; give it one with --name.")
    if not store.get("password"):
        return [*notes, _invitation(store)]
    return [*notes, f"Review at {store.address}/review"]


def _invitation(store: Store) -> str:
    return f"The reviewer chooses a password at this one-time link: {logins.invite(store)}"


def _do(store: Store, options: argparse.Namespace) -> None:
    match options.command:
        case "list":
            terminal.list_sets(store, options.json)
        case "show":
            terminal.show(store, options.set_id)
        case "approve":
            approvals.approve(store, options.set_id, options.digest.strip().lower(), COMMAND)
            print("Approved.")
        case "refuse":
            digest = approvals.find(store, options.set_id).proposal
            approvals.refuse(store, options.set_id, digest, options.reason, COMMAND)
            print("Refused.")
        case "withdraw":
            digest = approvals.find(store, options.set_id).approved
            approvals.withdraw(store, options.set_id, digest, options.reason, COMMAND)
            print("Withdrawn. What is signed already serves until it expires.")
        case "log":
            terminal.show_log(store, options.csv)
        case "reset-password":
            print(_invitation(store))
        case "backup":
            backups.back_up(store, Path(options.file).expanduser())
            print(f"Wrote {options.file}. It holds the witness's key, so keep it secret.")


def _name(text: str) -> str:
    try:
        return check_line(text.strip(), "The name", 100)
    except ProtocolError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _url(text: str) -> str:
    with suppress(ValueError):
        (origin,) = origins_in(text)
        if origin.startswith(("https://", "http://")):
            return origin
    raise argparse.ArgumentTypeError("It must look like https://witness.example.org.")


def _lifetime(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,9}) ?([smhd])", text.strip().lower())
    if match and 0 < (seconds := int(match[1]) * _UNITS[match[2]]) <= LONGEST_LIFETIME:
        return seconds
    raise argparse.ArgumentTypeError("It must look like 30d, 12h, 10m or 90s, up to 366d.")
