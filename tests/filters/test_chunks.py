"""Builds of many chunks."""

import itertools
from datetime import timedelta

import pytest
from django.utils import timezone

from areas.catalog.models import AreaSet
from areas.filters import local_builds, scheduling, steps, vault
from areas.filters.building import Builder
from areas.filters.models import Step
from protocol.core.wire import Report
from tests.filters.test_builds import run_until, states
from tests.world import OUTSIDE, ZOO, add_area, around, end_burst, publish, report

FIELD = (51.0005, 4.0005)


def _only_cleaning(action, **_):
    if getattr(action, "__module__", None) == scheduling.__name__:
        action()


@pytest.fixture
def big(db, storage, monkeypatch):
    """A set with an area of 7 by 7 cells, built in small chunks."""
    monkeypatch.setattr(steps, "CHUNK_SECONDS", 0.001)
    # A test's transaction never commits.
    monkeypatch.setattr(scheduling.transaction, "on_commit", _only_cleaning)
    area_set = AreaSet.objects.create(name="big", suite="sealed-curve")
    area_set.areas.create(name="Field", geometry=around(FIELD, reach=0.0034))
    return area_set


@pytest.fixture
def encrypted(monkeypatch):
    """The steps that were encrypted, once for each time."""
    done, encrypt = [], steps.encrypt
    monkeypatch.setattr(steps, "encrypt", lambda s, how: (encrypt(s, how), done.append(s.pk)))
    return done


def assert_reads_right(stored):
    reader, field = vault.reader_of(stored), stored.area_set.areas.get(name="Field")
    for row, column in itertools.product(range(-4, 5), repeat=2):
        made = report(stored, (FIELD[0] + row / 1000, FIELD[1] + column / 1000))
        inside = max(abs(row), abs(column)) <= 3
        assert reader.read(Report.from_json(made)) == (field.pk if inside else None)


def files(storage):
    return [str(path.relative_to(storage)) for path in storage.rglob("*") if path.is_file()]


def edit(area_set):
    area_set.areas.first().save()
    end_burst()


def test_builders_that_finish_out_of_order_make_one_right_filter(big, storage, encrypted):
    claimed, builders = [run_until(Step.Kind.ENCRYPT)], [Builder() for _ in range(3)]
    claimed += iter(builders[0].claim, None)
    for builder, step in zip(itertools.cycle(builders), reversed(claimed)):
        builder.run(step)
    stored = publish(big)
    assert len(encrypted) == stored.build.chunks_done == stored.build.chunks > 3
    assert_reads_right(stored)
    assert files(storage) == [stored.file]


def test_a_dead_worker_costs_one_chunk_and_its_late_result_is_dropped(big, storage, encrypted):
    lost, late = run_until(Step.Kind.ENCRYPT), Builder()
    assert publish(big) is None
    assert Step.objects.get(done=False) == lost
    Step.objects.update(leased_until=timezone.now() - timedelta(seconds=1))
    taken = Builder().claim()
    late.run(lost)
    Builder().run(taken)
    stored = publish(big)
    assert len(encrypted) == stored.build.chunks_done == stored.build.chunks
    assert_reads_right(stored)
    assert files(storage) == [stored.file]


@pytest.mark.parametrize("kind", list(Step.Kind))
def test_an_edit_cancels_a_stale_build_which_leaves_no_files(big, storage, monkeypatch, kind):
    step, save = run_until(kind), steps._save

    def overtaken(*arguments):
        monkeypatch.setattr(steps, "_save", save)
        add_area(big, "Zoo", ZOO)
        end_burst()
        scheduling.start_due_builds()
        return save(*arguments)

    monkeypatch.setattr(steps, "_save", overtaken)
    Builder().run(step)
    assert (states(big), files(storage)) == (["cancelled", "running"], [])
    assert publish(big).cell_count == 50


def test_an_edit_after_every_step_cannot_starve_publishing(big):
    builder = Builder()
    for _ in range(200):
        edit(big)
        builder.do_step()
        if big.filters.current():
            break
    assert states(big)[:2] == ["cancelled", "published"]


def test_a_small_set_does_not_wait_behind_a_big_one(big):
    builder = Builder()
    builder.run(run_until(Step.Kind.ENCRYPT))
    small = AreaSet.objects.create(name="small", suite="sealed-curve")
    add_area(small, "Mill", OUTSIDE)
    end_burst()
    while not small.filters.current():
        assert builder.do_step()
    assert big.builds.get().chunks_done == 1


def test_a_build_carries_on_after_ctrl_c(big, monkeypatch, encrypted):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(
        local_builds, "_CHUNKS_WORTH_SHARING", 10**6
    )  # no helper sees this database
    Builder().run(run_until(Step.Kind.ENCRYPT))
    with monkeypatch.context() as patch:
        patch.setattr(steps, "encrypt", interrupt)
        for _ in range(5):
            with pytest.raises(KeyboardInterrupt):
                local_builds.build_now(big, lambda _: None)
    assert not Step.objects.filter(done=False).exclude(leased_until=None).exists()
    shown = []
    stored = local_builds.build_now(big, lambda build: shown.append(build.chunks_done))
    assert states(big) == ["published"]
    assert (shown[0], shown[-1]) == (1, len(encrypted))
    assert_reads_right(stored)
