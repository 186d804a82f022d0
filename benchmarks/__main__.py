"""Prints a Markdown table of figures. Exits with 1 if a target is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.harness import discover, measure


def main() -> int:
    benchmarks = discover()
    choice = f"any of {', '.join(benchmarks)}"
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", metavar="NAME", nargs="*", help=f"{choice} (default: all)")
    names = parser.parse_args().names or list(benchmarks)
    if unknown := [name for name in names if name not in benchmarks]:
        parser.error(f"There is no benchmark {unknown[0]!r}; choose {choice}.")
    print("| Figure | Measured | Baseline | Target |\n|---|---|---|---|", flush=True)
    missed = False
    for name in names:
        # A process of its own: a child's peak memory starts from its parent's size.
        with ProcessPoolExecutor(1) as pool:
            rows = pool.submit(measure, name).result()
        for row in rows:
            print(f"| {' | '.join(row.cells())} |", flush=True)
            missed |= row.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
