import json
from collections.abc import Iterator
from typing import Any

from django.core.management import CommandParser
from tqdm import tqdm

from areas.audits import auditing, wording
from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.filters.in_force import InForce
from areas.filters.wording import notes_on
from protocol.audit.findings import Findings

_SMALLEST_SHOWN = 10


class Command(SetCommand):
    help = "Shows what a set's filter can reveal, and how often it is wrong. Needs no server."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object")
        parser.add_argument("-m", "--slots", type=int, metavar="M", help="try this many slots")
        parser.add_argument("-k", "--hashes", type=int, metavar="K", help="try this many hashes")
        parser.add_argument(
            "--region",
            type=float,
            nargs=4,
            metavar=("SOUTH", "WEST", "NORTH", "EAST"),
            help="the cells to try, in degrees (default: around the areas)",
        )

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        choices = auditing.Choices(options["slots"], options["hashes"], options["region"])
        style = "Trying cells {percentage:3.0f}% {bar} {remaining} left"
        with tqdm(total=1, bar_format=style, delay=2, mininterval=1, leave=False) as bar:
            found = auditing.audit(area_set, choices, lambda share: _move(bar, share))
        classic = auditing.is_classic(area_set)
        if choices.region and not classic:
            self.note("A sealed set's figures are the same in every region.")
        elif classic and not found["inside_cells"]:
            self.note("No area lies in the region. Are latitude and longitude swapped?")
        lines = _classic(found) if classic else _sealed(found)
        self.stdout.write(json.dumps(found) if options["json"] else "\n".join(lines))
        if notes := notes_on(InForce(area_set)):
            self.note("These figures are for the areas and settings as they now are.")
        for note in notes:
            self.note(note.text)


def _move(bar: Any, share: float) -> None:
    bar.update(share - bar.n)


def _leak(found: Findings) -> Iterator[str]:
    yield "Cells that their answer singles out:"
    yield f"  outside all areas  {wording.percent(found['outside_unique'])}"
    yield f"  inside an area     {wording.percent(found['inside_unique'])}\n"


def _classic(found: Findings) -> Iterator[str]:
    yield from _leak(found)
    yield f"{'':<16}{'predicted':>10}{'measured':>10}"
    for (name, _), pair in zip(wording.FIGURES.values(), wording.figures(found), strict=True):
        yield f"{name:<16}{pair[0]:>10}{pair[1]:>10}"
    yield f"\n{wording.source(found)}\nRegion: {wording.region(found)}"
    yield "Add --json for each area's figures."


def _sealed(found: Findings) -> Iterator[str]:
    yield from _leak(found)
    yield "A sealed filter has no false positives or wrong areas. The smallest areas, in cells:"
    for area in wording.smallest_first(found)[:_SMALLEST_SHOWN]:
        yield f"{area['cells']:>9,}  {area['name']}"
    if found["overlaps"]:
        yield f"\nCombinations of areas with an answer of their own: {len(found['overlaps']):,}."
    if found["slivers"]:
        yield "The smallest slivers, which tell more than any of their areas, in cells:"
    for sliver in found["slivers"][:_SMALLEST_SHOWN]:
        yield f"{sliver['cells']:>9,}  {wording.answer(sliver)}"
    if tiles := wording.tiles(found):
        yield f"\n{tiles}"
