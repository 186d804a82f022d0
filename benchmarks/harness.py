"""What a benchmark is: a module of this package with a function `rows()` that yields Rows."""

import importlib
import operator
import pkgutil
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

_COMPARISONS = {"at most": operator.le, "at least": operator.ge}
_SIGNS = {"at most": "≤", "at least": "≥"}
_JOINED_UNITS = {"%": "%", "times": "\N{MULTIPLICATION SIGN}"}


@dataclass(frozen=True)
class Target:
    relation: str
    bound: float


def at_most(bound: float) -> Target:
    return Target("at most", bound)


def at_least(bound: float) -> Target:
    return Target("at least", bound)


@dataclass(frozen=True)
class Row:
    figure: str
    measured: float
    unit: str
    baseline: str
    """What it is compared with, measured in the same run."""
    target: Target | None = None

    @property
    def missed(self) -> bool:
        target = self.target
        return target is not None and not _COMPARISONS[target.relation](self.measured, target.bound)

    def cells(self) -> list[str]:
        target = self.target
        wanted = f"{_SIGNS[target.relation]} {self._amount(target.bound)}" if target else ""
        verdict = ", **missed**" if self.missed else ""
        return [self.figure, self._amount(self.measured), self.baseline, wanted + verdict]

    def _amount(self, value: float) -> str:
        number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return number + _JOINED_UNITS.get(self.unit, f" {self.unit}")


def discover() -> dict[str, Callable[[], Iterable[Row]]]:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    public = sorted(name for name in names if not name.startswith("_"))
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in public}
    return {name: module.rows for name, module in modules.items() if hasattr(module, "rows")}


def measure(name: str) -> list[Row]:
    return list(discover()[name]())


def cpu_seconds(work: Callable[[], object]) -> float:
    """This process's own time, which other work on the machine disturbs least."""
    start = time.process_time()
    work()
    return time.process_time() - start
