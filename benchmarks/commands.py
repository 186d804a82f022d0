"""What a command costs before it does its work."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.harness import Row, at_most
from benchmarks.service import Service, stopped

_AREAS = Path(__file__).parents[1] / "sbfweb" / "demo" / "heysel.geojson"


def rows() -> Iterator[Row]:
    with stopped(OPENBLAS_NUM_THREADS="1", PYTHONDONTWRITEBYTECODE="") as service:
        service.run("import_areas", "city", str(_AREAS), "--suite=sealed-curve")
        service.run("build", "city")
        status = median(_cpu(service, "-m", "sbfweb", "status", "city") for _ in range(7))
        bare = median(_cpu(service, "-c", "import django.db.models, shapely") for _ in range(7))
    baseline = f"importing Django's models and shapely: {bare:.3g} s"
    yield Row("CPU time of `sbfweb status`", status, "s", baseline, at_most(0.8))


def _cpu(service: Service, *arguments: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.check_output([sys.executable, *arguments], env=service.environment)
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
