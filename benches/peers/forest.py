#!/usr/bin/env python3
"""Times the growing forest at two sizes: forest.py ECOC

Ten times the area should take about ten times as long. Times are CPU seconds on one thread.
"""

import resource
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

MODEL = Path(__file__).resolve().parents[2] / "models" / "forest_parcel.eco"
UNTIL = 20


@dataclass(frozen=True)
class Stand:
    """One run: the side of the parcel, the trees at the end, and what it cost."""

    side: float
    trees: int
    seconds: float


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def grow(binary: Path, side: float) -> Stand:
    options = f"--set side={side} --until {UNTIL} --seed 1 --threads 1 --format csv"
    before = children_seconds()
    done = subprocess.run([binary, "simulate", MODEL, *options.split()], stdout=subprocess.PIPE, text=True, check=True)
    trees = int(done.stdout.splitlines()[-1].split(",")[2])
    return Stand(side, trees, children_seconds() - before)


def measure(binary: Path) -> tuple[Stand, Stand]:
    """A parcel of side 100, and one of ten times its area."""
    return grow(binary, 100), grow(binary, 100 * 10**0.5)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("usage: forest.py ECOC")
    small, large = measure(Path(sys.argv[1]).resolve())
    for stand in (small, large):
        print(f"side {stand.side:.0f}: {stand.trees} trees at t = {UNTIL} in {stand.seconds:.2f} s")
    print(f"ten times the area takes {large.seconds / small.seconds:.1f} times as long")


if __name__ == "__main__":
    main()
