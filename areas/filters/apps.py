from django.apps import AppConfig


class FiltersConfig(AppConfig):
    name = "areas.filters"

    def ready(self) -> None:
        from areas.catalog.signals import changed
        from areas.filters.scheduling import on_change

        changed.connect(on_change)
