from areas.common.waking import task


@task
def pulse() -> None:
    pass
