"""Storing and retracting one set's events, and telling the apps above. Use it in a transaction."""

from areas.presence.models import Event
from areas.presence.signals import events_changed


def announce(events: list[Event]) -> None:
    if events:
        events_changed.send(Event, added=Event.objects.bulk_create(events), retracted=[])


def retract(events: list[Event]) -> None:
    if events:
        events_changed.send(Event, added=[], retracted=events)
        Event.objects.filter(pk__in=[event.pk for event in events]).delete()
