"""The one transaction that turns decrypted reports into outcomes, tallies, visits and events.

On SQLite every upload waits while it runs, so it is a fixed number of plain statements.
"""

from datetime import datetime
from functools import partial
from itertools import count, repeat
from operator import attrgetter
from typing import NamedTuple

from areas.catalog.fields import FIELDS
from areas.catalog.models import Area, AreaSet
from areas.common import sql
from areas.common.leases import atomic_while_alive
from areas.presence import tallies, visit_updates
from areas.presence.clock_realignment import realign
from areas.presence.models import Outcome, PendingReport
from protocol.core.provider import Meaning, areas_in
from protocol.core.wire import Header

_OUTCOME = (
    *("area_set_id", "device_id", "report_id", "area_id", "layer"),
    *("observed_at", "received_at", "clock_offset", "filter_revision", "set_revision"),
)
_SCHEDULE = ", ".join(field.name for field in FIELDS if field.is_schedule)
_AREAS = f"SELECT id, {_SCHEDULE}, deleted_at FROM catalog_area WHERE id IN"
_TAKE = """
    DELETE FROM presence_pendingreport WHERE id IN {}
    RETURNING id, observed_at, clock_offset, (
        SELECT revision FROM filters_filter WHERE filters_filter.id = filter_id
    ), EXISTS (
        SELECT 1 FROM presence_answer AS known
        WHERE known.device_id = presence_pendingreport.device_id
            AND known.report_id = presence_pendingreport.report_id
    )
"""
_NOTE_REPORTERS = """
    UPDATE devices_device SET
        last_report_at = coalesce((
            SELECT max(received_at) FROM presence_pendingreport WHERE device_id = devices_device.id
                AND (last_report_at IS NULL OR received_at > last_report_at)
        ), last_report_at),
        last_filter = CASE WHEN last_filter >= {version:d} THEN last_filter ELSE {version:d} END,
        suite = CASE WHEN last_filter >= {version:d} THEN suite ELSE %s END,
        cell_size = CASE WHEN last_filter >= {version:d} THEN cell_size ELSE %s END,
        states_clock = (id IN {caught_up}) IS TRUE
    WHERE id IN {ids}
"""
# Until a witness has signed the change, its devices keep to the interval that it signed before.
_NOTE_HEARD = """
    UPDATE devices_device SET interval_heard_at = last_report_at
    WHERE id IN {} AND last_report_at > %s
        AND (interval_heard_at IS NULL OR interval_heard_at <= %s)
        AND NOT EXISTS (
            SELECT 1 FROM filters_filter WHERE area_set_id = devices_device.area_set_id
                AND version = last_filter AND signed_until IS NOT NULL AND revision < %s
        )
"""


class Claimed(NamedTuple):
    """What cannot change in a pending report. Its time can, until its device is locked."""

    pk: int
    device_id: int
    report_id: str
    received_at: datetime
    ciphertexts: bytes
    clock_rose: bool
    caught_up: bool


Result = tuple[Claimed, Meaning | None]


def record(area_set_id: int, header: Header, results: list[Result]) -> list[Result]:
    """Returns those that it passed over, because their devices are locked or deleted."""
    area_sets = list(
        AreaSet.objects.raw("SELECT * FROM catalog_areaset WHERE id = %s", [area_set_id])
    )
    if not area_sets:
        return []
    with atomic_while_alive():
        held = visit_updates.lock_free_devices({report.device_id for report, _ in results})
        if own := [result for result in results if result[0].device_id in held]:
            _record(area_sets[0], header, own)
    return [result for result in results if result[0].device_id not in held]


def _record(area_set: AreaSet, header: Header, results: list[Result]) -> None:
    newest = {report.device_id: report for report, _ in results}
    moved = _realigned([report for report, _ in results])
    _note_reporters(header, newest)
    if at := area_set.shortened_at:
        sql.run(_NOTE_HEARD.format(sql.among(newest)), [at, at, area_set.revision])
    outcomes = _take(area_set, results)
    sql.insert(Outcome._meta.db_table, _OUTCOME, list(map(attrgetter(*_OUTCOME), outcomes)))
    behind = {pk: report.received_at for pk, report in newest.items() if not report.caught_up}
    visit_updates.follow(area_set, [*moved, *outcomes], behind)
    tallies.add(outcomes)  # last, since other workers wait for these rows until the commit


def _realigned(batch: list[Claimed]) -> list[Outcome]:
    if not (proofs := {report.device_id: report.pk for report in batch if report.clock_rose}):
        return []
    rows = PendingReport.objects.filter(pk__in=proofs.values()).defer("ciphertexts")
    return [outcome for proof in rows.order_by("pk") for outcome in realign(proof)]


def _note_reporters(header: Header, newest: dict[int, Claimed]) -> None:
    """Devices do not say their version. But each that knows tiles states its clock in an upload."""
    caught_up = sql.among(pk for pk, report in newest.items() if report.caught_up)
    statement = _NOTE_REPORTERS.format(
        version=header.version, ids=sql.among(newest), caught_up=caught_up
    )
    sql.run(statement, [header.suite.name, header.grid.degrees])


def _take(area_set: AreaSet, results: list[Result]) -> list[Outcome]:
    """Deletes the pending reports, and returns unsaved outcomes for those with a new id."""
    # A row is gone if another worker recorded it, or if its device was erased meanwhile.
    rows = sql.run(_TAKE.format(sql.among(report.pk for report, _ in results)))
    new = {pk: (sql.moment(at), *rest) for pk, at, *rest, is_known in rows if not is_known}
    named = {area_id for _, meaning in results for area_id in areas_in(meaning)}
    areas = {area.pk: area for area in Area.with_deleted.raw(f"{_AREAS} {sql.among(named)}")}
    zone, outcomes = area_set.zone, []
    for report, meaning in results:
        if report.pk not in new:
            continue
        observed_at, clock_offset, filter_revision = new[report.pk]
        outcome = partial(
            Outcome,
            area_set_id=area_set.pk,
            device_id=report.device_id,
            report_id=report.report_id,
            observed_at=observed_at,
            received_at=report.received_at,
            clock_offset=clock_offset,
            filter_revision=filter_revision,
            set_revision=area_set.revision,
        )
        found = (areas[pk] for pk in sorted(areas_in(meaning)) if pk in areas)
        active = (area for area in found if area.counts_at(observed_at, zone))
        # The filter decides, not the set: its setting may have changed since the filter was built.
        layers = count() if isinstance(meaning, tuple) else repeat(None)
        hits = [outcome(area_id=area.pk, layer=next(layers)) for area in active]
        outcomes += hits or [outcome()]
    return outcomes
