from django.dispatch import Signal

changed = Signal()
"""A set's filter is out of date. Sent with `area_set_id`, inside the edit's transaction."""
