from django.apps import AppConfig
from django.db.models.signals import post_save


class MqttConfig(AppConfig):
    name = "areas.mqtt"

    def ready(self) -> None:
        from areas.catalog.signals import changed
        from areas.devices.models import Device
        from areas.mqtt import following
        from areas.presence.signals import erased, events_changed

        events_changed.connect(following.events)
        changed.connect(following.areas)
        erased.connect(following.erasure)
        post_save.connect(following.device_saved, Device)
