"""Building with no server: this process and one helper for each further core do the steps."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable

from django.db import connections

from areas.catalog.models import AreaSet
from areas.common.errors import Refusal
from areas.filters import scheduling, vault
from areas.filters.building import Builder
from areas.filters.models import Build, Filter

_CHUNKS_WORTH_SHARING = 3


def build_now(area_set: AreaSet, show: Callable[[Build], None]) -> Filter:
    vault.check()
    wanted = scheduling.request_build(area_set.pk, Build.Cause.REQUEST)
    # If an edit cancels this build, the one that takes its place is just as good.
    candidates = area_set.builds.filter(pk__gte=wanted.pk).exclude(state=Build.State.CANCELLED)
    builder, shared = Builder(area_set.pk), False
    while (build := candidates.last()) and build.state in scheduling.UNFINISHED:
        if build.chunks >= _CHUNKS_WORTH_SHARING and not shared:
            shared = True
            _start_helpers(area_set, min(build.chunks, os.cpu_count() or 1) - 1)
        show(build)
        if not builder.do_step():
            time.sleep(0.05)
    if build is None or build.state == Build.State.FAILED:
        raise Refusal(f"The build failed: {build.error if build else 'the set was deleted.'}")
    show(build)
    return build.filter


def _start_helpers(area_set: AreaSet, count: int) -> None:
    connections.close_all()  # a connection must not be shared across a fork
    for _ in range(count):
        context = multiprocessing.get_context("fork")
        context.Process(target=_help, args=[area_set.pk], daemon=True).start()


def _help(area_set_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its helpers
    Builder(area_set_id).work()
