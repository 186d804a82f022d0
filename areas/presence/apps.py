from django.apps import AppConfig


class PresenceConfig(AppConfig):
    name = "areas.presence"

    def ready(self) -> None:
        from areas.filters.cleaning import key_needed
        from areas.presence.reading import has_pending

        key_needed.connect(has_pending)
