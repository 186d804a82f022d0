from typing import Any

from django.utils import timezone

from areas.common.commands import PlainCommand
from areas.operations import leaps


class Command(PlainCommand):
    help = (
        "Say that the server's clock is right, after it leapt or the service was long stopped. "
        "What is too old by that clock is then erased."
    )

    def handle(self, *args: Any, **options: Any) -> None:
        verdict = "is confirmed" if leaps.confirm() else "was not in doubt"
        self.stdout.write(f"The time, {timezone.now():%Y-%m-%d %H:%M} UTC, {verdict}.")
