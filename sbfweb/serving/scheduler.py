"""Celery's scheduler, which by itself would wait for a clock that was set back to catch up."""

from typing import Any

from celery import beat


class Scheduler(beat.Scheduler):  # type: ignore[misc]
    def tick(self, *args: Any, **kwargs: Any) -> Any:
        now = self.app.now()
        if ahead := [entry for entry in self.schedule.values() if entry.last_run_at > now]:
            for entry in ahead:
                entry.last_run_at = now - entry.schedule.run_every
            self.populate_heap()
        return super().tick(*args, **kwargs)
