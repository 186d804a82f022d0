from areas.common.waking import task


@task
def sweep() -> None:
    pass
