"""History as CSV, a line at a time."""

from collections.abc import Iterator

from django.db.models import QuerySet

from areas.catalog.models import AreaSet
from areas.common.spreadsheet import csv_lines
from areas.presence.models import Answer
from protocol.wire import format_time


def hits_of(area_set: AreaSet) -> QuerySet[Answer]:
    return area_set.answers.filter(area__isnull=False)


def hits_csv(hits: QuerySet[Answer]) -> Iterator[str]:
    rows = hits.order_by("observed_at", "pk").values_list(
        "observed_at", "device__name", "area__name"
    )
    lines = ((format_time(time), device, area) for time, device, area in rows.iterator())
    return csv_lines(("time", "device", "area"), lines)
