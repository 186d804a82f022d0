"""The change log. Actions say what changed; whoever starts the work says who is acting."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from areas.accounts.models import Change

actor: ContextVar[str] = ContextVar("actor", default="command line")


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    token = actor.set(name)
    try:
        yield
    finally:
        actor.reset(token)


def record(action: str, kind: str, subjects: Iterable[tuple[int, str]], set_name: str = "") -> None:
    """As record("renamed", "device", [(7, "Van")], "depots"), in the change's transaction."""
    common = {"actor": actor.get(), "action": action, "kind": kind, "set_name": set_name}
    rows = (Change(subject_id=pk, subject=name[:200], **common) for pk, name in subjects)
    Change.objects.bulk_create(rows, batch_size=500)
