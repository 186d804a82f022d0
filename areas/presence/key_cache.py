"""Opened keys, kept for a minute: opening one takes longer than reading a batch with it.

A timer drops each, so a destroyed key leaves a worker's memory even if no task comes.
"""

import threading

from areas.filters import vault
from areas.filters.models import Filter
from protocol.core.provider import Reader

_KEPT_SECONDS = 60
_kept: dict[tuple[int, bytes, int], Reader] = {}


def reader_for(filter_id: int, header_bytes: bytes) -> Reader | None:
    """Call it only for a filter just seen to have its key. None if that has gone since."""
    # With the secrets in the name, a worker that loses them stops reading at once.
    name = (filter_id, header_bytes, hash(tuple(vault.key_secrets())))
    if reader := _kept.get(name):
        return reader
    if (stored := Filter.objects.filter(pk=filter_id).exclude(secret=None).first()) is None:
        return None
    reader = _kept[name] = vault.reader_of(stored)
    timer = threading.Timer(_KEPT_SECONDS, _kept.pop, [name, None])
    timer.daemon = True
    timer.start()
    return reader
