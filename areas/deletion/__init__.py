"""Deleting a set, a device or a history: gone from view at once, and erased by a worker."""
