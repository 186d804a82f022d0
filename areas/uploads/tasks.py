from areas.common.waking import task, wake
from areas.uploads import uploading
from areas.uploads.models import Upload


@task
def run(upload_id: int) -> None:
    uploading.run(upload_id)


@task
def sweep() -> None:
    """Picks up what a lost message or a dead worker left."""
    for upload_id in Upload.waiting().values_list("pk", flat=True):
        wake(uploading.RUN_TASK, upload_id)
    uploading.forget_old()
