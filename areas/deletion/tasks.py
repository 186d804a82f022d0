from areas.common.wakeups import task
from areas.deletion import remains

_SLICE_SECONDS = 4.5
"""Less than the time between two rounds, so that they do not pile up."""


@task
def erase() -> None:
    remains.erase(_SLICE_SECONDS)
