"""Importing a file, with a preview, and exporting one."""

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from areas.catalog import exporting
from areas.catalog.importing import MOST_FILE_BYTES, Options
from areas.catalog.management_api import MEDIA_TYPES
from areas.catalog.models import AreaSet
from areas.common.downloads import download
from areas.uploads import uploading
from areas.uploads.models import Upload
from frontend.effects import consent_warning
from frontend.forms.files import OptionsForm, UploadForm
from frontend.views.common import (
    editors_change,
    editors_only,
    errors_on,
    in_set,
    page_of,
    posted,
    set_page,
)


@editors_change
@in_set
def page(request: HttpRequest, area_set: AreaSet) -> HttpResponse:
    form = UploadForm(posted(request), request.FILES or None)
    if form.is_valid():
        upload = uploading.receive(area_set, form.cleaned_data["file"], Options(), dry_run=True)
        return redirect("preview", area_set.pk, upload.pk)
    return set_page(request, area_set, "files.html", form=form, most_bytes=MOST_FILE_BYTES)


@editors_only
@in_set
def preview(request: HttpRequest, area_set: AreaSet, upload_id: int) -> HttpResponse:
    upload = area_set.uploads.defer("shapes").filter(pk=upload_id).first()
    if upload is None:
        messages.info(request, "That preview has been replaced or has expired.")
        return redirect("files", area_set.pk)
    if upload.state == Upload.State.DONE and not upload.dry_run:
        done = "Imported {file}: {added:,} added, {updated:,} updated, {removed:,} removed."
        messages.success(request, done.format(file=upload.file_name, **upload.result))
        return redirect("editor", area_set.pk)
    form = OptionsForm(upload, posted(request))
    if form.is_valid():
        with errors_on(form):
            return redirect("preview", area_set.pk, _next_step(request, upload, form).pk)
    return set_page(
        request,
        area_set,
        "preview.html",
        upload=upload,
        form=form,
        page=page_of(request, upload.result.get("notes", []), 200),
        consent=consent_warning(upload.resulting_set),
    )


def _next_step(request: HttpRequest, upload: Upload, form: OptionsForm) -> Upload:
    # Only what was shown is saved: changed options get a preview of their own first.
    if "save" in request.POST and not set(form.changed_data) - _hidden(upload):
        return uploading.confirm(upload)
    return uploading.preview_again(upload, form.chosen())


def _hidden(upload: Upload) -> set[str]:
    return {"layers"} if len(upload.result.get("layers", [])) < 2 else set()


@require_safe
@editors_only
@gzip_page
@in_set
def poll(request: HttpRequest, area_set: AreaSet, upload_id: int) -> HttpResponse:
    fields = ("finished_at", "progress", "stage", "shapes")
    return JsonResponse(get_object_or_404(area_set.uploads.values(*fields), pk=upload_id))


@require_safe
@in_set
def export(request: HttpRequest, area_set: AreaSet, kind: str) -> HttpResponseBase:
    if kind not in exporting.FORMATS:
        raise Http404
    return download(exporting.FORMATS[kind](area_set), f"{area_set.name}.{kind}", MEDIA_TYPES[kind])


urlpatterns = [
    path("files", page, name="files"),
    path("files/<int:upload_id>", preview, name="preview"),
    path("files/<int:upload_id>.json", poll, name="preview-poll"),
    path("files/areas.<slug:kind>", export, name="export-areas"),
]
