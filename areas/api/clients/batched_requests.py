"""A device's two requests of every tick, answered for many devices at once.

A group costs the same few statements and one commit, however large it is. Only the ordinary case
is answered here. Any other request gets None, and must then go to its route's view, which says
what is wrong with it. So a refusal is made in one place only.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from areas.api.clients.filters import description_for, etag_of
from areas.api.clients.ranges import CACHE_CONTROL
from areas.api.parsers import parse_json
from areas.common import throttling
from areas.common.errors import Refusal
from areas.common.tokens import hashed
from areas.common.upload_envelope import Batch, batch_in
from areas.filters.token_lookup import Caller, callers_by_token
from areas.presence import intake

_JSON = {"Content-Type": "application/json"}
_LIMIT = "device requests"


class Call(NamedTuple):
    token: str
    body: bytes
    known: str
    """Its If-None-Match."""


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes = b""


def check_filters(calls: Sequence[Call]) -> list[Reply | None]:
    replies: list[Reply | None] = [None] * len(calls)
    for number, caller in _callers(calls):
        if caller.current and not throttling.take(_LIMIT, caller.device.pk):
            replies[number] = _described(caller, calls[number].known)
    return replies


def store_reports(calls: Sequence[Call]) -> list[Reply | None]:
    uploads: dict[int, tuple[Caller, Batch]] = {}
    for number, caller in _callers(calls):
        with suppress(Refusal):
            batch = batch_in(parse_json(calls[number].body), "reports", intake.MOST_REPORTS)
            throttling.spend(_LIMIT, caller.device.pk)
            uploads[number] = caller, batch
    replies: list[Reply | None] = [None] * len(calls)
    stored = intake.accept_ordinary(list(uploads.values()))
    for (number, (caller, batch)), is_stored in zip(uploads.items(), stored, strict=True):
        if is_stored:
            replies[number] = Reply(202, _JSON, _compact({"accepted": len(batch.items)}))
        else:
            throttling.give_back(_LIMIT, caller.device.pk, 1)  # its view will count it
    return replies


def _callers(calls: Sequence[Call]) -> Iterator[tuple[int, Caller]]:
    hashes = [hashed(call.token) for call in calls]
    found = callers_by_token(set(hashes))
    return ((number, found[each]) for number, each in enumerate(hashes) if each in found)


def _described(caller: Caller, known: str) -> Reply:
    body = description_for(caller)
    etag = etag_of(body)
    headers = {"ETag": etag, "Cache-Control": CACHE_CONTROL}
    # A proxy that compresses the answer marks its tag as weak.
    is_known = known == "*" or etag in (tag.strip().removeprefix("W/") for tag in known.split(","))
    return Reply(304, headers) if is_known else Reply(200, headers | _JSON, _compact(body))


def _compact(body: object) -> bytes:
    return json.dumps(body, separators=(",", ":")).encode()
