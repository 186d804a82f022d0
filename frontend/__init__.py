"""The dashboard: server-rendered pages and plain ES modules."""
