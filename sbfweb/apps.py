from django.apps import AppConfig

from sbfweb.serving import id_lookups


class ServiceConfig(AppConfig):
    name = "sbfweb"

    def ready(self) -> None:
        id_lookups.install()
