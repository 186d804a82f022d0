"""The three steps of a build: lay out, encrypt each chunk, publish.

The work is done outside any transaction. Its result counts only if the worker still holds the
step when it commits, so a step may be run twice, or after its build was cancelled.
"""

import hashlib
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from django.conf import settings
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import F
from nacl.public import PublicKey, SealedBox

from areas.catalog.cells import ground_of
from areas.catalog.models import AreaSet, lock_set
from areas.common.attempts import Lost
from areas.common.errors import Refusal
from areas.common.wakeups import wake
from areas.devices.models import Witness, Witnessing, witnessing_of
from areas.filters import cleanup, contents, outlines, proposing, scheduling, vault
from areas.filters.models import Build, Contents, Filter, Proposal, Step, VersionFloor
from protocol.core import provider
from protocol.core.provider import seeded
from protocol.core.wire import Header
from protocol.errors import ProtocolError

CHUNK_SECONDS = 1.0
_MOST_WORKERS_WOKEN = 64


class _Laid(NamedTuple):
    salt: bytes
    reader: provider.Reader
    fields: dict[str, Any]
    """Of its `Filter`."""
    contents: Contents
    outlines: dict[int, int] | None = None
    """Those of a proposal were noted when it was made."""


def lay_out(step: Step) -> None:
    # Any change of the witness or of its approval cancels this build.
    area_set = AreaSet.objects.select_related("witnessing__witness").get(pk=step.build.area_set_id)
    if not (witnessing := witnessing_of(area_set)):
        _draft(step, area_set, partial(_from_areas, area_set))
    elif approved := _propose(step, area_set, witnessing):
        _draft(step, area_set, partial(_from_proposal, approved, witnessing.witness))


def _propose(step: Step, area_set: AreaSet, witnessing: Witnessing) -> Proposal | None:
    """Shows the witness the set. Returns what to build a filter from, or else ends the build."""
    wanted, obstacle = None, ""
    try:
        wanted, digests = proposing.work_out(area_set, witnessing.audience)
    except (Refusal, ProtocolError) as error:
        obstacle = str(error)  # the approved areas must still be signed anew
    with transaction.atomic():
        lock_set(area_set.pk)
        step.note(done=False)
        Witnessing.objects.filter(pk=area_set.pk).update(obstacle=obstacle)
        if wanted:
            proposing.store(area_set, wanted)
            outlines.note(area_set, digests)
        approved = area_set.proposals.defer(None).filter(approved=True).first()
        # If each build replaced the filter that awaits it, a slow witness would never sign one.
        if approved and not area_set.filters.unsigned():
            return approved
        scheduling.finish(step.build, Build.State.PROPOSED)
    return None


def _from_areas(area_set: AreaSet, table: IO[bytes], version: int) -> _Laid:
    ground, suite = ground_of(area_set), area_set.protocol_suite
    laid = provider.lay_out(table, suite, area_set.grid, ground.members(), version, ground.size)
    counts = {"cell_count": ground.forecast.cells, "tile_count": ground.forecast.tiles}
    fields = {"revision": area_set.revision, **counts}
    return _Laid(*laid, fields, contents.of_ground(ground), outlines.digests(ground))


def _from_proposal(approved: Proposal, witness: Witness, table: IO[bytes], version: int) -> _Laid:
    wanted, seed = proposing.contents(approved), seeded.new_seed()
    proposal, meanings = wanted
    fields = {
        "revision": approved.revision,
        "cell_count": int((1 << 2 * proposal.tiles.shifts).sum()),
        "tile_count": len(proposal.tiles),
        "proposal": approved.digest,
        "seed": SealedBox(PublicKey(bytes(witness.sealing_key or b""))).encrypt(seed),
    }
    laid = seeded.lay_out(table, proposal.tiles, meanings, version, seed)
    return _Laid(*laid, fields, contents.of_proposal(approved, wanted))


def _draft(step: Step, area_set: AreaSet, fill: Callable[[IO[bytes], int], _Laid]) -> None:
    current = area_set.filters.current()
    version = max(current.version + 1 if current else 1, VersionFloor.of(area_set))
    with _scratch() as table:
        salt, reader, fields, held, digests = fill(table, version)
        files = _store_pieces(step.build, table, reader.header)
    header = reader.header.to_bytes()
    secret = vault.seal(reader.to_bytes(), header)
    with _committing(step):
        if digests:
            outlines.note(area_set, digests)
        held.filter = area_set.filters.create(
            build=step.build,
            version=version,
            header_bytes=header,
            salt=salt,
            secret=secret,
            **fields,
        )
        held.save(force_insert=True)
        Step.objects.bulk_create(
            Step(build=step.build, kind=Step.Kind.ENCRYPT, file=name, first_entry=first)
            for first, name in files.items()
        )
        Build.objects.filter(pk=step.build_id).update(chunks=len(files))
        for _ in range(min(len(files) - 1, _MOST_WORKERS_WOKEN)):
            wake(scheduling.BUILD_TASK)


def encryptor_for(build: Build) -> Callable[[bytes, int], bytes]:
    reader = vault.reader_of(Filter.objects.get(build=build))
    # Tuned for half of the work, since other workers are likely to share it.
    return reader.encryptor(reader.header.size.slot_count // 2)


def encrypt(step: Step, encryptor: Callable[[bytes, int], bytes]) -> None:
    with default_storage.open(step.file) as piece:
        plain = vault.unseal(piece.read(), step.build.folder.encode())
    name = _save(step.build.folder, ContentFile(encryptor(plain, step.first_entry)))
    with _committing(step, file=name):
        Build.objects.filter(pk=step.build_id).update(chunks_done=F("chunks_done") + 1)
        if not step.build.steps.filter(done=False).exists():
            Step.objects.create(build=step.build, kind=Step.Kind.PUBLISH)


def publish(step: Step) -> None:
    draft = Filter.objects.get(build=step.build)
    draft.file, draft.sha256 = _assemble(draft, step.build)
    try:
        with _committing(step):
            draft.save(update_fields=["file", "sha256"])
            if draft.proposal:
                scheduling.await_statement(step.build, draft)
            else:
                scheduling.publish(step.build, draft)
    except Lost:
        default_storage.delete(draft.file)
        raise


def _store_pieces(build: Build, table: IO[bytes], header: Header) -> dict[int, str]:
    """Returns the files by the index of their first entry."""
    entries = max(1, round(CHUNK_SECONDS / header.suite.cipher.seconds_each / 2)) * 2
    piece_bytes = entries * header.suite.layout.value_bytes(header.key.modulus)
    table.seek(0)
    return {
        number * entries: _save(build.folder, ContentFile(vault.seal(piece, build.folder.encode())))
        for number, piece in enumerate(iter(partial(table.read, piece_bytes), b""))
    }


def _assemble(draft: Filter, build: Build) -> tuple[str, str]:
    """Joins the header and the chunks in one stored file. Returns its name and digest."""
    chunks = build.steps.filter(kind=Step.Kind.ENCRYPT).order_by("pk")
    with tempfile.TemporaryFile(dir=settings.DATA_DIR) as whole:
        whole.write(draft.header_bytes)
        for name in chunks.values_list("file", flat=True):
            with default_storage.open(name) as chunk:
                whole.write(chunk.read())
        if whole.tell() != draft.header.filter_bytes:
            raise OSError("A stored chunk is damaged")
        whole.seek(0)
        digest = hashlib.file_digest(whole, "sha256").hexdigest()
        return _save(cleanup.FILTERS, File(whole)), digest


def _scratch() -> IO[bytes]:
    return tempfile.TemporaryFile(buffering=0, dir=settings.DATA_DIR)


def _save(folder: str, content: "File[bytes]") -> str:
    return default_storage.save(f"{folder}/{secrets.token_hex(12)}", content)


@contextmanager
def _committing(step: Step, **values: str) -> Iterator[None]:
    with transaction.atomic():
        lock_set(step.build.area_set_id)
        step.note(done=True, **values)
        yield
