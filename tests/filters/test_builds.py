import errno
from datetime import timedelta

import pytest
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from areas.catalog.models import Area, AreaSet
from areas.common import wakeups
from areas.common.storage import DurableStorage
from areas.filters import scheduling, steps, tasks
from areas.filters.building import Builder
from areas.filters.models import Build, Step
from areas.filters.status import progress_of
from areas.presence.decryption import read_pending
from tests.world import (
    CURRENT,
    OUTSIDE,
    ZOO,
    add_area,
    around,
    end_burst,
    outcomes,
    publish,
    report,
)


def states(area_set):
    return list(area_set.builds.order_by("pk").values_list("state", flat=True))


def age_builds(**ago):
    Build.objects.update(finished_at=F("finished_at") - timedelta(**ago))


def zoo():
    return Area.objects.get(name="Zoo")


def run_until(kind):
    """Returns the first step of this kind, claimed and not yet run."""
    end_burst()
    scheduling.start_due_builds()
    builder = Builder()
    while (step := builder.claim()).kind != kind:
        builder.run(step)
    return step


def test_a_burst_of_edits_makes_one_build(area_set):
    for number in range(1, 4):
        add_area(area_set, f"Stop {number}", (51.0005, 4.0005 + number))
    assert publish(area_set).cell_count == 5
    assert states(area_set) == ["published"]


def test_a_build_waits_for_the_burst_to_end_but_not_for_ever(area_set, monkeypatch):
    monkeypatch.setattr(scheduling, "QUIET", timedelta(hours=1))
    monkeypatch.setattr(scheduling, "LONGEST_BURST", timedelta(hours=2))
    zoo().save()
    scheduling.start_due_builds()
    assert states(area_set) == ["queued"]
    Build.objects.update(requested_at=timezone.now() - timedelta(hours=2))
    zoo().save()
    scheduling.start_due_builds()
    assert states(area_set) == ["running"]


def move_by_save(city):
    area = zoo()
    area.area_set = AreaSet.objects.create(name="town")
    area.save()


def move_in_by_update(city):
    town = AreaSet.objects.create(name="town")
    add_area(town, "Mill", OUTSIDE)
    town.areas.update(area_set=city)


def regrid(city):
    city.cell_size = 0.002
    city.save()


WRITES = {
    "create": lambda city: add_area(city, "New", OUTSIDE),
    "save": lambda city: zoo().save(),
    "delete": lambda city: zoo().delete(),
    "update": lambda city: city.areas.update(priority=2),
    "update with deleted": lambda city: Area.with_deleted.update(priority=2),
    "delete many": lambda city: city.areas.all().delete(),
    "bulk_update": lambda city: Area.objects.bulk_update([zoo()], ["geometry"]),
    "bulk_create": lambda city: Area.objects.bulk_create(
        [Area(area_set=city, name="New", geometry=around(OUTSIDE))]
    ),
    "move out": move_by_save,
    "move in": move_in_by_update,
    "save the set": regrid,
    "update the set": lambda city: AreaSet.objects.update(cell_size=0.002),
}


@pytest.mark.parametrize("write", WRITES)
def test_any_orm_write_queues_a_build(area_set, write):
    Build.objects.all().delete()
    WRITES[write](area_set)
    assert states(area_set) == ["queued"]


def test_renaming_a_set_queues_no_build(area_set):
    Build.objects.all().delete()
    area_set.name = "town"
    area_set.save()
    AreaSet.objects.update(report_interval=5)
    assert states(area_set) == []


def test_workers_are_woken_only_by_an_edit_that_commits(
    area_set, monkeypatch, django_capture_on_commit_callbacks
):
    sent = []
    wakeups.flush()
    monkeypatch.setattr(wakeups.celery_app(), "send_task", lambda name, *_, **__: sent.append(name))
    Build.objects.all().delete()
    with django_capture_on_commit_callbacks(execute=True):
        with transaction.atomic():
            zoo().save()
            transaction.set_rollback(True)
        assert states(area_set) == []
        zoo().save()
        assert sent == []
    wakeups.flush()
    assert sent == [tasks.build.name]


@pytest.mark.paillier
def test_a_set_regenerates_daily_with_a_new_salt_and_key(area_set, built):
    age_builds(hours=23)
    tasks.sweep()
    assert states(area_set) == ["published"]
    age_builds(hours=1)
    tasks.sweep()
    tasks.sweep()
    second = publish(area_set)
    assert states(area_set) == ["published", "published"]
    assert (second.version, second.build.cause) == (2, "schedule")
    assert bytes(second.salt) != bytes(built.salt)
    assert second.header.key.modulus != built.header.key.modulus


def test_each_set_keeps_its_own_schedule(area_set):
    hourly = AreaSet.objects.create(name="hourly", rebuild_interval=3600)
    publish(area_set)
    age_builds(hours=1)
    scheduling.request_scheduled_builds()
    assert (states(area_set), states(hourly)) == (["published"], ["published", "queued"])


def test_the_old_filter_serves_until_the_new_one_is_published(area_set, built, van):
    zoo().save()
    last_step = run_until(Step.Kind.PUBLISH)
    assert van.get(CURRENT).json()["version"] == 1
    assert van.get(f"{CURRENT}s/2").status_code == 404
    Builder().run(last_step)
    assert van.get(CURRENT).json()["version"] == 2


def test_a_slow_old_build_never_replaces_a_newer_one(area_set, storage, monkeypatch):
    slow, assemble = run_until(Step.Kind.PUBLISH), steps._assemble

    def overtaken(*arguments):
        monkeypatch.setattr(steps, "_assemble", assemble)
        assembled = assemble(*arguments)
        add_area(area_set, "New", OUTSIDE)
        publish(area_set)
        return assembled

    monkeypatch.setattr(steps, "_assemble", overtaken)
    Builder().run(slow)
    assert states(area_set) == ["cancelled", "published"]
    assert area_set.filters.get().cell_count == 3
    assert len(list((storage / "filters").iterdir())) == 1


def test_steady_editing_still_publishes(area_set):
    run_until(Step.Kind.ENCRYPT)
    zoo().save()
    second = run_until(Step.Kind.ENCRYPT)
    zoo().save()
    end_burst()
    scheduling.start_due_builds()
    Builder().run(second)
    publish(area_set)
    assert states(area_set) == ["cancelled", "published", "published"]


def test_a_dead_workers_step_is_taken_over_when_its_lease_ends(area_set):
    run_until(Step.Kind.ENCRYPT)
    assert publish(area_set) is None
    Step.objects.update(leased_until=timezone.now() - timedelta(seconds=1))
    assert publish(area_set).version == 1


def test_a_failed_build_says_why_and_leaves_the_old_filter(area_set, built, van):
    area_set.areas.create(name="Province", geometry=around(OUTSIDE, reach=2))
    assert publish(area_set) == built
    progress = progress_of(area_set)
    assert progress.state == "failed"
    assert "try the suite tiled-curve or a cell size of" in progress.message
    assert van.get(CURRENT).json()["version"] == 1


def test_a_build_that_met_a_full_disk_is_tried_again_soon(area_set, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(DurableStorage, "_save", full)
        assert publish(area_set) is None
    assert "No space left on device" in progress_of(area_set).message
    age_builds(minutes=1)
    tasks.sweep()
    assert publish(area_set).version == 1


@pytest.mark.parametrize("suite", ["sealed-paillier", "classic-paillier"])
def test_a_set_with_no_areas_says_so_and_matches_nothing(area_set, van, suite):
    area_set.suite = suite
    area_set.save()
    area_set.areas.all().delete()
    assert van.send(report(publish(area_set), ZOO)).status_code == 202
    read_pending()
    assert outcomes() == [None]
    assert "no areas" in progress_of(area_set).message
