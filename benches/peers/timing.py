"""What the benchmarks share: CPU time on one thread, and runs of ecoc."""

import csv
import io
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Timing:
    """The cost of one replicate, and the mean of a final count, which shows that two tools did the same work."""

    seconds: float
    mean: float
    events: float = 0.0


def cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(replicates: int, work: Callable[[], float]) -> Timing:
    """Times `work`, which runs that many replicates and gives their mean."""
    before = cpu_seconds()
    mean = work()
    return Timing((cpu_seconds() - before) / replicates, mean)


def gallery(name: str) -> str:
    return (ROOT / "models" / f"{name}.eco").read_text(encoding="utf-8")


def simulate(ecoc: Path, model: str, column: str, until: float, replicates: int, options: Sequence[str] = ()) -> Timing:
    """The whole process is timed, start-up and reading the model included."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.eco"
        path.write_text(model, encoding="utf-8")
        fixed = f"--until {until} --every {until} --replicates {replicates} --threads 1 --seed 1 --summary --stats"
        before = cpu_seconds()
        done = subprocess.run(
            [ecoc, "simulate", path, *fixed.split(), *options], capture_output=True, text=True, check=True
        )
        seconds = cpu_seconds() - before
    mean = float(list(csv.DictReader(io.StringIO(done.stdout)))[-1][f"{column}_mean"])
    events = float(done.stderr.split("events=")[1].split()[0])
    return Timing(seconds / replicates, mean, events / replicates)
