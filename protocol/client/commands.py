"""How a client's command ends: with one plain sentence and a status, never a traceback."""

import logging
import sys
from collections.abc import Sequence

import click
from tqdm import tqdm

from protocol.client.errors import DeviceError


def run_command(command: click.Command, name: str, args: Sequence[str] | None) -> None:
    logging.basicConfig(format="Warning: %(message)s")
    try:
        sys.exit(command.main(args, name, standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except DeviceError as error:
        _fail(str(error), 1)
    except click.Abort:
        _fail("Stopped.", 130)


def _fail(message: str, code: int) -> None:
    tqdm.write(message, file=sys.stderr)
    sys.exit(code)
