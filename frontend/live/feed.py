"""The latest arrivals, departures, misses and silences, as sentences in which names can link."""

from typing import Any

from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.presence import wording
from areas.presence.event_types import OF_VISITS, End, Start, Type
from areas.presence.models import Event

LENGTH = 30
_CUT = "\0"
_SILENCES = {End.TIMEOUT: Type.SILENT, End.REVOKED: Type.SILENT, Start.SILENCE: Type.BACK}
_COLUMNS = ("pk", "type", "reason", "time", "device", "device__name", "area", "area__name")


def latest(area_set: AreaSet, area_id: int | None = None) -> list[dict[str, Any]]:
    """The newest by their time, however late they became known. The area must be the set's own."""
    events = Event.objects.filter(area=area_id) if area_id else area_set.events.all()
    rows = events.exclude(type=Type.DWELL).order_by("-time", "-pk").values(*_COLUMNS)
    return [
        {"id": row["pk"], "kind": _kind(row), "parts": _parts(row, area_set)}
        for row in rows[:LENGTH]
    ]


def _kind(row: Any) -> str:
    """Chooses its sign. An arrow is only for a device that came or went."""
    if row["type"] not in OF_VISITS or row["reason"] in ("", End.LEFT):
        return str(row["type"])
    return str(_SILENCES.get(row["reason"], "area"))


def _parts(row: Any, area_set: AreaSet) -> list[dict[str, Any]]:
    """Each has a text. One that is a name also has the id of its "device" or its "area"."""
    gaps = {key: row[key] and {"name": f"{_CUT}{key}{_CUT}"} for key in ("device", "area")}
    event = {**row, **gaps, "time": row["time"].isoformat()}
    sentence = wording.sentence(event, area_set.zone, timezone.localdate(timezone=area_set.zone))
    return [
        {"text": row[f"{piece}__name"], piece: row[piece]} if index % 2 else {"text": piece}
        for index, piece in enumerate(sentence.split(_CUT))
        if piece
    ]
