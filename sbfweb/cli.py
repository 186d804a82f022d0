"""The `sbfweb` command: Django's manage.py, with plain sentences for a broken set-up."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module

from protocol import __version__

OVERVIEW = """\
usage: sbfweb COMMAND [--help]

Run
  serve              Run the web server, the workers and the scheduler
  demo               The same, with sample areas and simulated devices
  relay              Run a relay for another provider's weak devices
  witness            Run a witness, which checks and signs another provider's filters

Areas and filters
  import_areas       Read a file of areas into a set
  export_areas       Print a set's areas as GeoJSON, KML or CSV
  build              Build and publish a set's filter now
  status             Show a set's size and the state of its filter
  probe              Run the real protocol on lat,lon lines
  audit              Show what a filter could reveal, and how often it errs

Clients and history
  add_device         Print a link that enrols a device
  add_devices        Add the devices in a CSV or XLSX file, and print their links
  add_sensor         Print a link that enrols a footfall sensor
  add_relay          Print a link with which a relay joins
  add_witness        Print a link with which a witness joins
  set_witness        Give a set a witness, or remove it
  add_api_key        Print a new key for the management API
  export_hits        Print a set's hits as CSV
  export_events      Print a set's events as CSV
  export_timesheet   Print hours by device, day and area as CSV

Upkeep
  backup             Write the data folder to one file
  restore            Unpack a backup into a new data folder
  mark_restored      Skip the ids that a restore by other means has lost
  confirm_clock      Say that the time is right, after the clock has leapt
  rotate_key_secret  Encrypt the stored keys under a new secret
  createsuperuser    Add an admin
  changepassword     Set a user's password

--version prints the release. `sbfweb help --commands` also lists Django's commands."""


def main() -> None:
    # Loading makes many objects and little garbage, and the search for it is costly.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Each side is imported only when it runs: a partner must never load the provider's settings.
    arguments = sys.argv[1:]
    if arguments[:2] in (["help", "relay"], ["help", "witness"]):
        arguments = [arguments[1], "--help"]
    if arguments in ([], ["help"], ["--help"], ["-h"]):
        print(OVERVIEW)
    elif arguments in (["version"], ["--version"]):
        print(__version__)
    elif arguments[0] in ("relay", "witness"):
        import_module(f"sbfweb.{arguments[0]}.command").main(arguments[1:])
    else:
        _manage()


def _manage() -> None:
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line
    from django.db import OperationalError

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sbfweb.settings")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # exports must not depend on the locale
    try:
        execute_from_command_line(["sbfweb", *sys.argv[1:]])
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        from areas.common.commands import database_problem

        sys.exit(database_problem(error))
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except KeyboardInterrupt:
        sys.exit(130)
