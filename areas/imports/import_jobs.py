"""Receiving a file, and running the one import path on it in a worker."""

import secrets
import time
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from areas.accounts import changes
from areas.catalog.geometry.limits import MOST_FILE_BYTES
from areas.catalog.models import AreaSet
from areas.common import jobs
from areas.common.clock import trusted_now
from areas.common.errors import Refusal
from areas.common.storage import remove_unnamed
from areas.common.wakeups import wake
from areas.imports import plans, results
from areas.imports.features import Options, one_line
from areas.imports.models import Import
from areas.imports.plans import Plan

RUN_TASK = "areas.imports.tasks.run"
KEPT = timedelta(days=1)
_FOLDER = "uploads"
_PROGRESS_SECONDS = 0.3


def receive(
    area_set: AreaSet, file: "UploadedFile[bytes]", options: Options, dry_run: bool
) -> Import:
    stored = default_storage.save(f"{_FOLDER}/{secrets.token_hex(12)}", file)
    name = one_line(file.name or "file")
    return _queue(area_set, stored, name, options=asdict(options), dry_run=dry_run)


@transaction.atomic
def preview_again(job: Import, options: Options) -> Import:
    return _replace(job, options=asdict(options), dry_run=True)


@transaction.atomic
def confirm(job: Import) -> Import:
    """Saves what a preview showed, unless the set has changed since."""
    if not job.dry_run or job.state != Import.State.DONE:
        raise Refusal("Only a finished preview can be saved.", "conflict", 409)
    return _replace(job, options=job.options, dry_run=False, revision=job.revision)


def run(import_id: int) -> None:
    jobs.run(Import, import_id, _work)


def forget_old() -> None:
    Import.objects.filter(finished_at__lt=trusted_now() - KEPT).delete()
    remove_unnamed(_FOLDER, Import.objects.values_list("file", flat=True))


def _replace(job: Import, **values: Any) -> Import:
    deleted, _ = Import.objects.filter(pk=job.pk).delete()
    if not deleted:
        raise Refusal("Someone else has gone on with this import.", "conflict", 409)
    return _queue(job.area_set, job.file, job.file_name, **values)


def _queue(area_set: AreaSet, file: str, file_name: str, **values: Any) -> Import:
    job = area_set.imports.create(
        file=file, file_name=file_name, actor=changes.actor.get(), **values
    )
    wake(RUN_TASK, job.pk)
    return job


def _work(job: Import) -> None:
    plan = _plan(job)
    if job.dry_run:
        shapes, revision = results.shapes(plan), plan.area_set.revision
        job.succeed(result=results.of_plan(plan), shapes=shapes, revision=revision)
    elif job.revision not in (None, plan.area_set.revision):
        raise Refusal("The set changed after the preview, so nothing was saved; preview it again.")
    else:
        with transaction.atomic(), changes.acting_as(job.actor):
            plans.apply(plan)
            changes.record("imported", "file", [(job.pk, job.file_name)], plan.area_set.name)
            job.succeed(result=results.of_plan(plan))


def _plan(job: Import) -> Plan:
    last_noted = 0.0

    def progress(share: float, stage: str) -> None:
        nonlocal last_noted
        if time.monotonic() > last_noted + _PROGRESS_SECONDS:
            job.note(progress=share, stage=stage[:100])
            last_noted = time.monotonic()

    with default_storage.open(job.file) as file:
        data = file.read(MOST_FILE_BYTES + 1)
    try:
        return plans.prepare(job.area_set.name, data, job.file_name, job.chosen, progress)
    except Refusal as refusal:
        job.note(result=results.of_refusal(refusal))
        raise
