"""Keeping visits and events true to the answers, in whatever order those arrive.

A device's Track holds its walk after the newest answer, so an answer in order costs one step. A
late one replays the walk from the last visit that it cannot change. Either way the stays that
come out replace the stored visits from that point on, and the difference becomes events.
Callers hold the devices' locks.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.devices.models import Device
from areas.presence.history import Revision, store
from areas.presence.models import Answer, Track, Visit
from areas.presence.visiting import Rules, Stay, Walk

SETTLE = timedelta(seconds=4)
"""How long after a device's last upload the clock may end its visit: more may be on the way."""
_AT_ONCE = 500
_LONG_AGO = datetime(1970, 1, 1, tzinfo=UTC)


def lock_devices(device_ids: Collection[int]) -> None:
    devices = Device.objects.filter(pk__in=device_ids).select_for_update(no_key=True)
    list(devices.order_by("pk").values_list("pk"))


def rules_of(area_set: AreaSet) -> Rules:
    silence = max(area_set.silence_timeout, 3 * area_set.report_interval)
    seconds = (area_set.enter_delay, area_set.exit_delay, area_set.dwell_time, silence)
    return Rules(*(timedelta(seconds=value) for value in seconds))


def follow(area_set: AreaSet, answers: Iterable[Answer]) -> None:
    """Takes newly stored answers into account."""
    by_device = defaultdict(list)
    for answer in sorted(answers, key=lambda answer: (answer.observed_at, answer.report_id)):
        by_device[answer.device_id].append(answer)
    tracks, rules, now = Track.objects.in_bulk(by_device), rules_of(area_set), timezone.now()
    revisions = []
    for device_id, new in by_device.items():
        track = tracks.setdefault(device_id, Track(device_id=device_id))
        walk, revision = _advance(rules, track, new)
        _note(track, walk, walk.deadline(rules), now)
        if open_stay := walk.stay if track.due_at else walk.ending():
            revision.stays.append(open_stay)
        revisions.append(revision)
    store(area_set, revisions)
    Track.objects.bulk_create(
        tracks.values(),
        update_conflicts=True,
        unique_fields=["device"],
        update_fields=["state", "due_at"],
    )


def end_due_visits() -> None:
    """Ends the visits whose exit delay or silence has run out."""
    while _end_some():
        pass


@transaction.atomic
def _end_some() -> bool:
    # An unread report may be the one that keeps the visit going.
    due = Track.objects.filter(due_at__lte=timezone.now(), device__pendingreport=None)
    if not (device_ids := list(due.values_list("pk", flat=True)[:_AT_ONCE])):
        return False
    lock_devices(device_ids)
    tracks = list(due.filter(pk__in=device_ids).select_related("device__area_set"))
    by_set = defaultdict(list)
    for track in tracks:
        if stay := _thawed(track.state).ending():
            by_set[track.device.area_set].append(Revision(track.pk, stay.entered_at, [stay]))
    for area_set, revisions in by_set.items():
        store(area_set, revisions)
    Track.objects.filter(pk__in=[track.pk for track in tracks]).update(due_at=None)
    return len(device_ids) == _AT_ONCE


def _note(track: Track, walk: Walk, deadline: datetime | None, now: datetime) -> None:
    # A visit that the clock has ended stays ended, unless the device was seen inside again.
    before = _thawed(track.state).stay if track.due_at is None else None
    still_over = before and walk.stay and before.last_seen_at == walk.stay.last_seen_at
    waiting = deadline and not (still_over and deadline <= now)
    track.due_at = max(deadline, now) + SETTLE if deadline and waiting else None
    track.state = _frozen(walk)


def _advance(rules: Rules, track: Track, new: list[Answer]) -> tuple[Walk, Revision]:
    walk, earliest = _thawed(track.state), new[0].observed_at
    steps: Iterable[tuple[datetime, int | None]]
    if walk.last_at and earliest <= walk.last_at:
        walk, steps = _rewound(rules, track.pk, earliest)
        since = walk.stay.entered_at if walk.stay else _LONG_AGO
    else:
        steps = [(answer.observed_at, answer.area_id) for answer in new]
        since = walk.stay.entered_at if walk.stay else walk.nearing_since or earliest
    ended = [stay for step in steps for stay in walk.step(rules, *step)]
    return walk, Revision(track.pk, since, ended)


def _rewound(
    rules: Rules, device_id: int, time: datetime
) -> tuple[Walk, Iterable[tuple[datetime, int | None]]]:
    """The walk at the last moment before `time` when a visit began, and the answers since."""
    visits = Visit.objects.filter(device=device_id, entered_at__lt=time, confirmed_at__lt=time)
    answers = Answer.objects.filter(device=device_id).order_by("observed_at", "report_id")
    walk = Walk()
    if anchor := visits.order_by("-entered_at").first():
        start = anchor.confirmed_at
        dwelt_at = anchor.dwelt_at if anchor.dwelt_at and anchor.dwelt_at <= start else None
        walk = Walk(start, Stay(anchor.area_id, anchor.entered_at, start, start, dwelt_at))
        answers = answers.filter(observed_at__gt=start)
    return walk, answers.values_list("observed_at", "area_id")


def _frozen(walk: Walk) -> dict[str, Any]:
    def plain(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: v.isoformat() if isinstance(v, datetime) else v for name, v in pairs}

    return asdict(walk, dict_factory=plain)


def _thawed(state: dict[str, Any]) -> Walk:
    def timed(values: dict[str, Any]) -> dict[str, Any]:
        times = (name for name, v in values.items() if v and name.endswith(("_at", "_since")))
        return values | {name: datetime.fromisoformat(values[name]) for name in times}

    stay = Stay(**timed(state["stay"])) if state.get("stay") else None
    return replace(Walk(**timed(state)), stay=stay)
