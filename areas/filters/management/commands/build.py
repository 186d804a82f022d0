from contextlib import ExitStack
from typing import Any

from django.core.management import CommandError
from tqdm import tqdm

from areas.catalog.commands import SetCommand
from areas.catalog.models import AreaSet
from areas.filters.local_builds import build_now
from areas.filters.models import Build, Filter
from areas.filters.witness_status import standing_of


class Command(SetCommand):
    help = "Builds and publishes a new filter in the foreground, on all cores. Needs no server."

    def handle_set(self, area_set: AreaSet, options: dict[str, Any]) -> None:
        try:
            built = _build_with_progress(area_set)
        except KeyboardInterrupt:
            message = "The build was interrupted; run this command again to carry on."
            raise CommandError(message, returncode=130) from None
        if built:
            self._describe(built)
        if standing := standing_of(area_set):
            self.stdout.write(standing.message)

    def _describe(self, built: Filter) -> None:
        tiles = "" if built.tile_count is None else f" in {built.tile_count:,} tiles"
        self.stdout.write(
            f"Published filter {built.version}: {built.cell_count:,} cells{tiles}, "
            f"{built.header.size.slot_count:,} slots, {built.header.filter_bytes:,} bytes."
        )
        if not built.cell_count:
            self.stdout.write("This set has no areas, so it matches nothing.")


def _build_with_progress(area_set: AreaSet) -> Filter | None:
    with ExitStack() as shown:
        bar = None

        def show(build: Build) -> None:
            nonlocal bar
            if bar is None and build.chunks > 1:
                bar = shown.enter_context(
                    tqdm(
                        desc="Encrypting",
                        unit="chunk",
                        total=build.chunks,
                        mininterval=1,
                        miniters=0,
                    )
                )
            if bar is not None:
                bar.total = build.chunks or None
                bar.update(build.chunks_done - bar.n)

        return build_now(area_set, show)
