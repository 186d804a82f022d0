"""The one path from a file to areas, and back.

bytes -> `readers` -> raw `features` -> clean geometry -> `drafts` -> `plans.prepare` -> `apply`

Only `apply` writes. Every feature becomes an area or a note that says why not. `import_jobs` runs
that path in a worker, and `exports` writes files that it reads back unchanged.
"""
