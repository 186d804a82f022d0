"""Whether the service is well: heartbeats, backlogs and metrics."""
