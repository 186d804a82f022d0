from importlib import import_module

from django.apps import AppConfig


class SbfwebConfig(AppConfig):
    name = "sbfweb"

    def ready(self) -> None:
        # Any process that edits an area must send its tasks to this project's broker.
        import_module("sbfweb.celery")
