from django.apps import AppConfig


class JoiningConfig(AppConfig):
    name = "areas.joining"

    def ready(self) -> None:
        from areas.joining.admission import forget_old_requests
        from areas.presence.signals import expired

        expired.connect(forget_old_requests)
