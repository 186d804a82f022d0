import time
from argparse import ArgumentTypeError
from dataclasses import fields
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from areas.catalog.geometry.limits import MOST_FILE_BYTES
from areas.catalog.models import AreaSet
from areas.common.commands import PlainCommand
from areas.common.errors import Refusal
from areas.devices.consent import consent_warning
from areas.devices.models import witnessing_of
from areas.imports import area_warnings, plans
from areas.imports.features import AUTO, Options, Progress
from areas.imports.summaries import reading_lines, summary
from protocol.core.suites import SUITES
from protocol.errors import ProtocolError
from protocol.formats.columns import AREA, IGNORE, METRES, ORDERS
from protocol.formats.option_names import with_flags

_ROLES = (*AREA, IGNORE)
_QUIET_SECONDS = 2
_BETTER_SUITE = (
    "For most sets --suite tiled-curve is the better choice: it follows outlines more closely, "
    "with a smaller download. It needs devices newer than release 0.1.0, and no relay."
)


def _cell_size(text: str) -> float | str:
    try:
        return text if text == AUTO else float(text)
    except ValueError:
        raise ArgumentTypeError(f"give degrees, such as 0.001, or auto, not {text!r}") from None


def _column(text: str) -> tuple[str, str]:
    role, _, title = text.partition("=")
    if role not in _ROLES or not title:
        raise ArgumentTypeError(f"give ROLE=TITLE, where ROLE is one of {', '.join(_ROLES)}")
    return title, role


class Command(PlainCommand):
    help = "Add or update a set's areas from a file. Creates the set if it is new."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("set", metavar="SET", help="the area set's name")
        add(
            "file",
            metavar="FILE",
            type=Path,
            help="GeoJSON, KML, KMZ, GPX, CSV, TSV, XLSX, a JSON list, zipped Shapefile, "
            "GeoPackage, FlatGeobuf, TopoJSON, Esri JSON, GBFS or MDS; or an export from Traccar, "
            "OwnTracks, Home Assistant, Radar or Google Maps",
        )
        add("--radius", metavar="METRES", type=float, help="for points with none of their own")
        add("--width", metavar="METRES", type=float, help="for lines with none of their own")
        add("--name-field", metavar="F", help="the property that holds names (default: a guess)")
        add(
            "--layer",
            metavar="NAME",
            dest="layers",
            action="append",
            help="a layer, folder or sheet to take; repeat it for more (default: all)",
        )
        add("--crs", metavar="CODE", help="the file's projection, such as EPSG:31370")
        add("--encoding", metavar="NAME", help="the file's text encoding, such as cp1250")
        add("--swap", action="store_true", help="the file has latitude and longitude swapped")
        add(
            "--column",
            metavar="ROLE=TITLE",
            dest="columns",
            type=_column,
            action="append",
            help=f"what a column or property holds; repeat it for more. Roles: {', '.join(_ROLES)}",
        )
        add("--order", choices=ORDERS, help="of the coordinates in a pair or an outline")
        add("--hemisphere", metavar="NSEW", help="of degrees without a letter, such as S, W or SW")
        add("--radius-unit", choices=METRES, help="of the file's radii")
        add("--width-unit", choices=METRES, help="of the file's widths")
        add("--remove-missing", action="store_true", help="remove areas that the file lacks")
        add("--suite", metavar="S", choices=SUITES, help=f"one of {', '.join(SUITES)}")
        add(
            "--cell-size",
            metavar="DEGREES",
            type=_cell_size,
            help="the side of a cell, such as 0.001; or auto, for a new tiled set",
        )
        add(
            "--overlaps",
            choices=AreaSet.Overlaps.values,
            help="where areas overlap, a device is in the one of highest priority, or in all",
        )
        add("--dry-run", action="store_true", help="say what would happen, and save nothing")

    def handle(self, *args: Any, **options: Any) -> None:
        path = Path(options["file"])
        with path.open("rb") as file:
            data = file.read(MOST_FILE_BYTES + 1)
        given = {field.name: options[field.name] for field in fields(Options)}
        given["layers"] = tuple(given["layers"] or ())
        given["columns"] = dict(given["columns"] or ())
        choices = Options(**given)
        try:
            plan = plans.prepare(options["set"], data, path.name, choices, self._progress())
        except (Refusal, ProtocolError) as error:
            readings = error.details.get("readings", ()) if isinstance(error, Refusal) else ()
            found = [reading for reading in readings if reading.parts]
            for line in (*reading_lines(found), *map(str, area_warnings.of_readings(found))):
                self.note(with_flags(line))
            raise CommandError(with_flags(str(error))) from None
        consent = consent_warning(plan.area_set)
        if not options["dry_run"]:
            plans.apply(plan)
        self.stdout.write(with_flags("\n".join(summary(plan, not options["dry_run"], consent))))
        if witnessing := witnessing_of(plan.area_set):
            name = witnessing.witness.name
            self.stdout.write(f"Changed areas reach devices once {name} has approved them.")
        if plan.is_new and choices.suite is None:
            self.note(_BETTER_SUITE)

    def _progress(self) -> Progress:
        """A line now and then, and none for a short import."""
        last = time.monotonic()

        def tell(share: float, stage: str) -> None:
            nonlocal last
            if time.monotonic() - last >= _QUIET_SECONDS:
                self.note(f"{share:4.0%} {stage}")
                last = time.monotonic()

        return tell
