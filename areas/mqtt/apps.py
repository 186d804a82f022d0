from django.apps import AppConfig
from django.db.models.signals import post_save


class MqttConfig(AppConfig):
    name = "areas.mqtt"

    def ready(self) -> None:
        from areas.catalog.signals import changed
        from areas.devices.models import Device
        from areas.mqtt import publisher_wakeups
        from areas.presence.signals import events_changed

        events_changed.connect(publisher_wakeups.events)
        changed.connect(publisher_wakeups.areas)
        post_save.connect(publisher_wakeups.device_saved, Device)
