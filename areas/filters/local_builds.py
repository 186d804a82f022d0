"""Building with no server: this process and one helper for each further core do the steps."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from subprocess import Popen

from django.db.models import F

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.filters import scheduling, vault
from areas.filters.building import Builder
from areas.filters.models import Build, Filter

_CHUNKS_WORTH_SHARING = 3


def build_now(area_set: AreaSet, show: Callable[[Build], None]) -> Filter | None:
    """None if the set's witness has yet to approve or to sign. That is not waited for."""
    vault.check()
    wanted = _under_way(area_set) or scheduling.request_build(area_set.pk, Build.Cause.REQUEST)
    # If an edit cancels this build, the one that takes its place is just as good.
    candidates = area_set.builds.filter(pk__gte=wanted.pk).exclude(state=Build.State.CANCELLED)
    builder, shared = Builder(area_set.pk), None
    with ExitStack() as helpers:
        while (build := candidates.last()) and build.state in scheduling.UNFINISHED:
            # An older build may have to end first.
            running = area_set.builds.filter(state=Build.State.RUNNING).first() or build
            show(running)
            if running.chunks >= _CHUNKS_WORTH_SHARING and shared != running:
                shared = running
                helpers.close()
                helpers.enter_context(_helpers(area_set, min(running.chunks, _cores()) - 1))
            if not builder.do_step():
                time.sleep(0.05)
    if build is None or build.state == Build.State.FAILED:
        raise Refusal(f"The build failed: {build.error if build else 'the set was deleted.'}")
    show(build)
    return build.filter if build.state == Build.State.PUBLISHED else None


def _under_way(area_set: AreaSet) -> Build | None:
    """A running build of the areas as they are now, such as one that Ctrl-C left."""
    running = area_set.builds.filter(state=Build.State.RUNNING)
    return running.filter(filter__revision=F("area_set__revision")).first()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _helpers(area_set: AreaSet, count: int) -> Iterator[None]:
    """On leaving, each helper ends its step, so that no lease and no stray file is left.

    They are new programs, since a fork is unsafe on macOS. Each has a process group of its own,
    which Ctrl-C does not reach, and is told to end by the closing of its input.
    """
    command = [sys.executable, "-P", "-m", "areas.filters.build_helper", str(area_set.pk)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    reading, writing = os.pipe()
    helpers = [
        Popen(command, stdin=reading, env=environment, process_group=0) for _ in range(count)
    ]
    os.close(reading)
    try:
        yield
    finally:
        os.close(writing)
        for helper in helpers:
            helper.wait()
