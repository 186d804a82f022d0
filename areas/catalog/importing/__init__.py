"""The one path from a file to areas.

bytes -> reader -> raw features -> clean geometry -> drafts -> `Plan` -> `apply`

Only `apply` writes. Every feature becomes an area or a note that says why not.
"""

from areas.catalog.importing.features import Note, Options, Progress
from areas.catalog.importing.plans import Plan, apply, prepare
from areas.catalog.importing.readers import MOST_FILE_BYTES
from areas.catalog.importing.summaries import summary

__all__ = ["MOST_FILE_BYTES", "Note", "Options", "Plan", "Progress", "apply", "prepare", "summary"]
