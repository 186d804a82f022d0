"""Imports that arrive over HTTP: previewed, and then saved, by a worker."""
