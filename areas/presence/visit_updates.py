"""Keeping visits and events true to the outcomes, in whatever order those arrive.

A device's Track holds its walks after the newest outcome, so an outcome in order costs one step. A
late one replays the walks from the last visits that it cannot change. Either way the stays that
come out replace the stored visits from that point on, and the difference becomes events.
Callers hold the devices' locks.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from areas.catalog.models import Area, AreaSet
from areas.common import sql
from areas.common.leases import atomic_while_alive
from areas.common.sweeps import Sweep
from areas.devices.liveness import former_until
from areas.devices.models import Device
from areas.presence.area_history import AreaHistory
from areas.presence.device_state import Walks
from areas.presence.models import Outcome, Track, Visit
from areas.presence.replay_start import STEP_FIELDS, rewound, steps_of
from areas.presence.visit_rules import Rules, Stay, Walk
from areas.presence.visit_storage import Rewrite, store

SETTLE = timedelta(seconds=4)
"""How long after a device's last upload the clock may end its visit: more may be on the way."""
_NEVER = datetime.max.replace(tzinfo=UTC)


def lock_devices(device_ids: Collection[int]) -> None:
    devices = Device.objects.filter(pk__in=device_ids).select_for_update(no_key=True)
    list(devices.order_by("pk").values_list("pk"))


def lock_free_devices(device_ids: Collection[int]) -> set[int]:
    """Locks those that it need not wait for, and returns them."""
    lock = "" if sql.on_sqlite() else "FOR NO KEY UPDATE SKIP LOCKED"
    living = "SELECT id FROM devices_device WHERE deleted_at IS NULL"
    rows = sql.run(f"{living} AND id IN {sql.among(device_ids)} {lock}")
    return {pk for (pk,) in rows}


def rules_of(area_set: AreaSet, changing: Collection[int] = ()) -> Rules:
    """`changing` are the areas in which a visit is likely to begin or end."""
    delays = (area_set.enter_delay, area_set.exit_delay, area_set.dwell_time)
    seconds = (area_set.report_interval, *delays, area_set.silence_timeout)
    interval, enter, leave, dwell, silence = (timedelta(seconds=value) for value in seconds)
    areas = AreaHistory(area_set, changing)
    return Rules(interval, enter, leave, dwell, silence, dict(areas.deleted_at), areas=areas)


def _rules_by_device(
    area_set: AreaSet, device_ids: Collection[int], changing: Collection[int] = ()
) -> dict[int, Rules]:
    @cache  # few batches ask, and those ask once
    def stored_stops() -> dict[int, Any]:
        stopped = Device.objects.filter(pk__in=device_ids, stops__isnull=False)
        return dict(stopped.order_by().values_list("pk", "stops"))

    def stops_of(device_id: int) -> list[datetime]:
        return [datetime.fromisoformat(time) for time in stored_stops().get(device_id, ())]

    rules = rules_of(area_set, changing)
    by_device = {pk: rules._replace(stops=partial(stops_of, pk)) for pk in device_ids}
    if area_set.former_interval:
        former = timedelta(seconds=area_set.former_interval)
        columns = "SELECT id, enrolled_at, interval_heard_at FROM devices_device"
        for device in Device.objects.raw(f"{columns} WHERE id IN {sql.among(device_ids)}"):
            if until := former_until(area_set, device):
                by_device[device.pk] = by_device[device.pk]._replace(former=(former, until))
    return by_device


def follow(
    area_set: AreaSet, outcomes: Iterable[Outcome], behind: Mapping[int, datetime] | None = None
) -> None:
    """Takes newly stored or moved outcomes into account.

    `behind` names the devices whose newest outcome may not be their last word, and says when each
    was heard. A slow clock or a long queue makes their outcomes old, so their silence counts from
    then instead.
    """
    by_device = defaultdict(list)
    for outcome in sorted(outcomes, key=lambda outcome: (outcome.observed_at, outcome.report_id)):
        by_device[outcome.device_id].append(outcome)
    tracks = _tracks(by_device)
    walks = {pk: Walks.thawed(track.state, track.due_at) for pk, track in tracks.items()}
    changing = {area_id for pk, new in by_device.items() for area_id in _changing(walks[pk], new)}
    rules, now = _rules_by_device(area_set, by_device, changing), timezone.now()
    rewrites = []
    for device_id, new in by_device.items():
        track = tracks[device_id]
        heard_at = (behind or {}).get(device_id)
        rewrites.append(_advance(rules[device_id], track, walks[device_id], new, heard_at, now))
    store(area_set, rewrites)
    _save(tracks.values())


def end_due_visits() -> None:
    """Ends the visits whose exit delay or silence has run out, or whose area is deleted."""
    orphans = Visit.objects.filter(exited_at=None, area__in=_deleted_areas().values("pk"))
    if device_ids := set(orphans.values_list("device", flat=True)):
        Track.objects.filter(pk__in=device_ids).update(due_at=timezone.now())
    # An unread report, or one that the server has turned away, may keep the visit going.
    due = Track.objects.filter(due_at__lte=(now := timezone.now()), device__pendingreport=None)
    due = due.exclude(device__held_until__gt=now)
    Sweep("Ending a visit", Device).in_batches(due, partial(_end_some, due))


def _deleted_areas() -> QuerySet[Area]:
    return Area.with_deleted.filter(deleted_at__isnull=False).order_by()


@atomic_while_alive()
def _end_some(due: QuerySet[Track], device_ids: Sequence[int]) -> None:
    now, by_set = timezone.now(), defaultdict(list)
    held = due.filter(pk__in=lock_free_devices(device_ids))
    for track in held.select_related("device__area_set"):
        by_set[track.device.area_set].append(track)
    for area_set, tracks in by_set.items():
        rules = _rules_by_device(area_set, [track.pk for track in tracks])
        store(area_set, [_end_due(rules[track.pk], track, now) for track in tracks])
        _save(tracks)


def _changing(walks: Walks, new: list[Outcome]) -> set[int]:
    """Empty for a device that stays as it was, as nearly all do."""
    named, followed = {o.area_id for o in new if o.area_id}, _followed(walks.each).keys()
    return named ^ followed if len(new) == 1 else named | followed


def _advance(
    rules: Rules,
    track: Track,
    walks: Walks,
    new: list[Outcome],
    heard_at: datetime | None,
    now: datetime,
) -> Rewrite:
    earliest = new[0].observed_at
    # A visit that the clock has ended stays ended, unless the device was seen inside again.
    run_out = {_last_sighting(walk) for walk in walks.each if walk.stay and not walk.due_at}
    if walks.last_at and earliest <= walks.last_at:
        walks, steps, rewrite = rewound(rules, track.pk, earliest)
    else:
        steps = steps_of(map(attrgetter(*STEP_FIELDS), new))
        rewrite = Rewrite(track.pk, earliest, _followed(walks.each))
    for step in steps:
        rewrite.stays.extend(walks.step(rules, step))
    for walk in walks.each:
        deadline = walk.deadline(rules)
        if deadline and deadline <= now and _last_sighting(walk) in run_out:
            rewrite.stays.extend(_run_out(rules, walk, now))
        else:
            rewrite.stays.extend([walk.stay] if walk.stay else [])
            walk.due_at = _due_at(rules, walk, heard_at, now)
    _keep(track, walks)
    return rewrite


def _end_due(rules: Rules, track: Track, now: datetime) -> Rewrite:
    walks = Walks.thawed(track.state, track.due_at)
    due = [
        walk
        for walk in walks.each
        if walk.stay and walk.due_at
        if walk.due_at <= now or walk.stay.area_id in rules.deleted_at
    ]
    stays = [stay for walk in due for stay in _run_out(rules, walk, now)]
    _keep(track, walks)
    return Rewrite(track.pk, _NEVER, _followed(due), stays)


def _run_out(rules: Rules, walk: Walk, now: datetime) -> list[Stay]:
    stays = walk.stays_at(rules, now)
    # A visit may go on: the settings have changed, or another follows one in a deleted area.
    is_open = stays[-1].exited_at is None
    walk.due_at = _due_at(rules, replace(walk, stay=stays[-1]), None, now) if is_open else None
    return stays


def _last_sighting(walk: Walk) -> tuple[int, datetime] | None:
    return (walk.stay.area_id, walk.stay.last_seen_at) if walk.stay else None


def _followed(walks: list[Walk]) -> dict[int, datetime]:
    return {area_id: since for walk in walks for area_id, since in walk.follows().items()}


def _keep(track: Track, walks: Walks) -> None:
    track.state = walks.frozen()
    track.due_at = min((walk.due_at for walk in walks.each if walk.due_at), default=None)


def _due_at(rules: Rules, walk: Walk, heard_at: datetime | None, now: datetime) -> datetime | None:
    if not (walk.last_at and (deadline := walk.deadline(rules))):
        return None
    lag = max(heard_at - walk.last_at, timedelta()) if heard_at else timedelta()
    return max(deadline + lag, now) + SETTLE


def _tracks(device_ids: Collection[int]) -> dict[int, Track]:
    """With a new one for each device that has none."""
    columns = "SELECT device_id, state, due_at FROM presence_track"
    rows = sql.run(f"{columns} WHERE device_id IN {sql.among(device_ids)}")
    stored = {pk: Track(pk, json.loads(state), sql.moment(due_at)) for pk, state, due_at in rows}
    return {pk: stored.get(pk) or Track(device_id=pk) for pk in device_ids}


def _save(tracks: Iterable[Track]) -> None:
    rows = [(track.device_id, track.state, track.due_at) for track in tracks]
    sql.upsert(Track._meta.db_table, ["device_id"], ["state", "due_at"], rows)
