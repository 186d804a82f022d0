from django.apps import AppConfig


class ExpectationsConfig(AppConfig):
    name = "areas.expectations"

    def ready(self) -> None:
        from areas.catalog import signals
        from areas.expectations import deadlines

        signals.leaving_zone.connect(deadlines.keep_all_passed)
