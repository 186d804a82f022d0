from django.dispatch import Signal

events_changed = Signal()
"""Sent with the lists `added` and `retracted`, of one set's Events, inside their transaction.

Retracted events are those that a late report undid. They are sent first and by themselves, and
their rows are deleted just after.
"""

left_out = Signal()
"""Sent with `unknown` as a deadline is judged: an unsaved miss for each device that could not
report then. Nobody knows whether those came, so the misses are never stored."""

expired = Signal()
"""Sent with `area_set` and `before`: what the set received before that time must go.

What is left at `deadline`, a time of the monotonic clock, may wait for the next round.
"""
