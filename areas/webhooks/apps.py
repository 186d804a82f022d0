from django.apps import AppConfig


class WebhooksConfig(AppConfig):
    name = "areas.webhooks"

    def ready(self) -> None:
        from areas.presence import signals
        from areas.webhooks import queueing
        from areas.webhooks.notices import left_out

        signals.events_changed.connect(queueing.follow_events)
        signals.left_out.connect(left_out.tell)
        signals.expired.connect(queueing.forget_old)
