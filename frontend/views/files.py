"""Importing a file, with a preview, and exporting one."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.gzip import gzip_page

from areas.catalog.geometry.limits import MOST_FILE_BYTES
from areas.catalog.models import AreaSet
from areas.catalog.sets import TILED_CELL_SIZE
from areas.common.downloads import download
from areas.devices.consent import consent_warning
from areas.imports import auto_size, import_jobs
from areas.imports.exports import area_files
from areas.imports.exports.area_files import MEDIA_TYPES
from areas.imports.features import AUTO, Options
from areas.imports.models import Import
from frontend.forms.files import OptionsForm, UploadForm
from frontend.forms.reading import ReadingForm
from frontend.forms.sets import cell_label
from frontend.views.common import allows, errors_on, page_of, posted, set_page


@allows(read="view", change="edit")
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        # A size other than the one that a new set starts with was somebody's choice.
        is_open = auto_size.is_open_to(area_set) and area_set.cell_size == TILED_CELL_SIZE
        options = Options(cell_size=AUTO if is_open else None)
        job = import_jobs.receive(area_set, form.cleaned_data["file"], options, dry_run=True)
        return redirect("preview", area_set.pk, job.pk)
    return set_page(request, area_set, "files.html", form=form, most_bytes=MOST_FILE_BYTES)


@allows(read="edit", change="edit")
def preview(request: HttpRequest, area_set: AreaSet, import_id: int) -> HttpResponse:
    job = area_set.imports.defer("shapes").filter(pk=import_id).first()
    if job is None:
        messages.info(request, "That preview has been replaced or has expired.")
        return redirect("files", area_set.pk)
    if job.state == Import.State.DONE and not job.dry_run:
        done = "Imported {file}: {added:,} added, {updated:,} updated, {removed:,} removed."
        messages.success(request, done.format(file=job.file_name, **job.result))
        if job.result.get("size_choice"):
            chosen = cell_label(job.result["cell_size"])
            messages.info(request, f"The set's precision is now {chosen}, to suit these areas.")
        return redirect("editor", area_set.pk)
    form = OptionsForm(job, posted(request))
    reading = ReadingForm(job.result, job.options, posted(request))
    if form.is_valid() and reading.is_valid():
        with errors_on(form):
            return redirect("preview", area_set.pk, _next_step(request, job, form, reading).pk)
    wanted = job.result.get("asks_for", ())
    return set_page(
        request,
        area_set,
        "preview.html",
        job=job,
        form=form,
        reading=reading,
        asked=[field for field in (*reading, *form) if field.name in wanted],
        page=page_of(request, job.result.get("notes", []), 200),
        consent=consent_warning(job.resulting_set),
    )


def _next_step(
    request: HttpRequest, job: Import, form: OptionsForm, reading: ReadingForm
) -> Import:
    # Only what was shown is saved: changed options get a preview of their own first.
    changed = {*form.changed_data, *reading.changes()} - _hidden(request, job)
    if "save" in request.POST and not changed:
        return import_jobs.confirm(job)
    if "guess" in request.POST:
        return import_jobs.preview_again(job, form.chosen())
    choices = reading.chosen()
    # An upload through the API may have chosen the names that way.
    name_field = None if "name" in choices["columns"].values() else job.chosen.name_field
    return import_jobs.preview_again(job, form.chosen(**choices, name_field=name_field))


def _hidden(request: HttpRequest, job: Import) -> set[str]:
    unsent = {"overlaps"} - set(request.POST)
    return unsent | ({"layers"} if len(job.result.get("layers", [])) < 2 else set())


@gzip_page
@allows(read="edit")
def poll(request: HttpRequest, area_set: AreaSet, import_id: int) -> HttpResponse:
    fields = ("finished_at", "progress", "stage", "shapes")
    return JsonResponse(get_object_or_404(area_set.imports.values(*fields), pk=import_id))


@allows(read="view")
def export(request: HttpRequest, area_set: AreaSet, kind: str) -> HttpResponseBase:
    if kind not in area_files.FORMATS:
        raise Http404
    return download(
        area_files.FORMATS[kind](area_set), f"{area_set.name}.{kind}", MEDIA_TYPES[kind]
    )


urlpatterns = [
    path("files", page, name="files"),
    path("files/<int:import_id>", preview, name="preview"),
    path("files/<int:import_id>.json", poll, name="preview-poll"),
    path("files/areas.<slug:kind>", export, name="export-areas"),
]
