#!/usr/bin/env python3
"""Measures ecoc beside other tools, and prints the tables of docs/performance.md.

It builds ecoc and installs the peers into target/peers. GillesPy2 needs a C++ compiler.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
PEERS = ["rebop", "gillespy2", "ecell4", "EoN", "py-pde", "scipy", "threadpoolctl"]
PARTS = ["simulators", "solvers", "growth", "direct", "forest"]


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (cell if isinstance(cell, str) else f"{float(f'{cell:.3g}'):g}" for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def measure(part: str, ecoc: Path) -> None:
    sys.path.insert(0, str(HERE / "peers"))
    import forest
    import growth
    import simulators
    import solvers

    if part == "simulators":
        table(
            ["Model", "Peer", "ecoc, ms", "Peer, ms", "Times faster", "ecoc's mean", "Peer's mean"],
            (
                (
                    case,
                    peer,
                    1e3 * ours.seconds,
                    1e3 * theirs.seconds,
                    theirs.seconds / ours.seconds,
                    ours.mean,
                    theirs.mean,
                )
                for case, peer, ours, theirs in simulators.compare(ecoc)
            ),
        )
    elif part == "solvers":
        rows = solvers.compare(ecoc)
        table(["Equation", "Peer", "ecoc, s", "Peer, s", "Times faster"], ((*row, row[3] / row[2]) for row in rows))
    elif part == "growth":
        table(
            ["Model", "Size", "Events", "ns an event"],
            ((case, size, own.events, 1e9 * own.seconds / own.events) for case, size, own in growth.with_size(ecoc)),
        )
    elif part == "direct":
        table(
            ["Torus of sites", "auto, s", "direct, s", "Times faster"],
            (
                (case, auto.seconds, direct.seconds, direct.seconds / auto.seconds)
                for case, auto, direct in growth.against_direct(ecoc)
            ),
        )
    else:
        table(["Side", "Trees", "s"], ((own.side, own.trees, own.seconds) for own in forest.measure(ecoc)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="measure just this part; may be repeated")
    parser.add_argument("--ecoc", type=Path, help="a binary to measure, in place of a fresh build")
    arguments = parser.parse_args()
    peers = HERE.parent / "target" / "peers"
    if Path(sys.prefix).resolve() != peers.resolve():
        if not peers.exists():
            subprocess.run([sys.executable, "-m", "venv", str(peers)], check=True)
        subprocess.run([str(peers / "bin" / "pip"), "install", "--quiet", *PEERS], check=True)
        one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA", "RAYON")}
        environment = os.environ | one_thread | {"PATH": f"{peers / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        os.execve(peers / "bin" / "python", [str(peers / "bin" / "python"), *sys.argv], environment)
    if arguments.ecoc is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
    for part in arguments.only or PARTS:
        measure(part, (arguments.ecoc or HERE.parent / "target" / "release" / "ecoc").resolve())


if __name__ == "__main__":
    main()
