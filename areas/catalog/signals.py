from django.dispatch import Signal

changed = Signal()
"""A set's filter is out of date. Sent with `area_set_id`, inside the edit's transaction."""

leaving_zone = Signal()
"""A set is about to get another time zone. Sent with `area_set` as it was, in that transaction."""
