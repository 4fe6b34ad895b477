"""Times `ecoc solve` beside py-pde and SciPy, at equal error.

    python benches/peers/solvers.py target/release/ecoc

Each program runs at ever tighter settings until its answer is within the stated error of a reference solution of the
same discrete equations. The time is the median elapsed time of that run: for ecoc the whole process, and for a peer
only the integration, without imports or compilation. Where a peer has several methods, the best counts.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float64]
Timed = tuple[Field, float]
Row = tuple[str, str, float, float]
"""The case, the peer, ecoc's seconds and the peer's seconds."""

ERROR = 1e-5
"""The greatest relative error allowed in the total, over eleven output times."""
TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7, 1e-8)
TURNS = 15
UNTIL = 10.0
TIMES = np.linspace(0, UNTIL, 11)

FISHER_KPP = """
space lattice(256, 256)
states U
kernel step = nearest
U -> U via step at 4
U -> 2 U at 1
U -> 0 at 0.2 * (U - 1)
init U = poisson(5 * ((x - 128)^2 + (y - 100)^2 < 400))
"""

GRASS_FOREST = """
space plane(0..5, 0..5) periodic
sites 1e5
states F, G
kernel W = gaussian(0.05)
fn phi(u) = 0.1 + 0.8 / (1 + exp(-(u - 0.4) / 0.05))
G -> F at 1.25 * W[F]
F -> G at phi(W[G])
init F = (1 + tanh((1.5 - sqrt((x - 2.5)^2 + (y - 2)^2)) / 0.2)) / 2, G = rest
"""


def run_ecoc(ecoc: Path, model: str, options: list[str], threads: int, rtol: float) -> Timed:
    """The first state's total at each output time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.eco")
        path.write_text(model)
        times = ["--until", str(UNTIL), "--every", str(TIMES[1])]
        command = [str(ecoc), "solve", str(path), *times, "--rtol", str(rtol), *options]
        environment, began = os.environ | {"RAYON_NUM_THREADS": str(threads)}, time.perf_counter()
        output = subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout
        seconds = time.perf_counter() - began
    return np.array([float(line.split(",")[1]) for line in output.splitlines()[1:]]), seconds


def loosest(reference: Field, run: Callable[[float], Timed], settings: Iterable[float]) -> list[Callable[[], Timed]]:
    """The run at the loosest setting that is accurate enough, if there is one."""
    for setting in settings:
        totals = run(setting)[0]
        # A tolerance that is too loose can end a run early.
        if len(totals) == len(reference) and np.max(np.abs(totals / reference - 1)) <= ERROR:
            return [partial(run, setting)]
    return []


def in_turn(own: list[Callable[[], Timed]], peers: list[Callable[[], Timed]]) -> tuple[float, float]:
    """Each side's median time, for its best method. They take turns, so that a busy moment slows both."""
    medians = np.median([[run()[1] for run in own + peers] for _ in range(TURNS)], axis=0)
    return float(min(medians[: len(own)], default=np.inf)), float(min(medians[len(own) :], default=np.inf))


def run_scipy(slope: Callable[[float, Field], Field], start: Field, method: str, rtol: float) -> Timed:
    from scipy.integrate import solve_ivp

    began = time.perf_counter()
    solution = solve_ivp(slope, (0, UNTIL), start.ravel(), method=method, t_eval=TIMES, rtol=rtol, atol=1e-3 * rtol)
    return np.sum(solution.y, axis=0), time.perf_counter() - began


def fisher_kpp(ecoc: Path) -> list[Row]:
    """Logistic growth with hopping on 256 x 256 nodes."""
    import numba
    import pde

    numba.set_num_threads(1)
    grid = pde.UnitGrid([256, 256], periodic=True)
    x, y = np.meshgrid(np.arange(256), np.arange(256), indexing="ij")
    start: Field = np.where((x - 128) ** 2 + (y - 100) ** 2 < 400, 5.0, 0.0)
    equation = pde.PDE({"u": "laplace(u) + u * (1 - 0.2 * u)"})
    compiled = equation.make_pde_rhs(pde.ScalarField(grid, start), backend="numba")
    compiled(start, 0.0)

    def slope(now: float, density: Field) -> Field:
        return np.asarray(compiled(density.reshape(start.shape), now)).ravel()

    # Its own adaptive Runge-Kutta stepper, compiled once for each tolerance and timed only after that.
    steppers: dict[float, Callable[[pde.ScalarField, float, float], float]] = {}

    def run_stepper(tolerance: float) -> Timed:
        if tolerance not in steppers:
            solver = pde.solvers.RungeKuttaSolver(equation, backend="numba", adaptive=True, tolerance=tolerance)
            steppers[tolerance] = solver.make_stepper(pde.ScalarField(grid, start), dt=0.01)
            steppers[tolerance](pde.ScalarField(grid, start), 0.0, 0.01)
        field, totals, began = pde.ScalarField(grid, start), [start.sum()], time.perf_counter()
        for now, later in pairwise(TIMES):
            steppers[tolerance](field, now, later)
            totals.append(field.data.sum())
        return np.array(totals), time.perf_counter() - began

    reference = run_scipy(slope, start, "DOP853", 1e-10)[0]
    peers = loosest(reference, partial(run_scipy, slope, start, "RK45"), TOLERANCES)
    peers += loosest(reference, run_stepper, (1e-2, 1e-3, 1e-4, 1e-5, 1e-6))
    own = loosest(reference, partial(run_ecoc, ecoc, FISHER_KPP, [], 1), TOLERANCES)
    return [("Fisher-KPP, 256 x 256", "py-pde", *in_turn(own, peers))]


def kolmogorov(ecoc: Path) -> list[Row]:
    """Grass and forest on 512 x 512 cells. The peer solves for the forest alone, with one convolution a step."""
    from scipy.fft import irfft2, rfft2, set_workers
    from threadpoolctl import threadpool_limits

    cells, length = 512, 5.0
    centres = (np.arange(cells) + 0.5) * length / cells
    offsets = np.minimum(np.arange(cells), cells - np.arange(cells)) * length / cells
    profile = np.exp(-0.5 * (offsets / 0.05) ** 2)
    spectrum = rfft2(np.outer(profile, profile) / profile.sum() ** 2).real

    def forest(dx: float, dy: float) -> Field:
        return np.asarray((1 + np.tanh((1.5 - np.hypot(centres[:, None] + dx - 2.5, centres + dy - 2)) / 0.2)) / 2)

    gauss = length / cells / np.sqrt(12)
    start = np.mean([forest(dx, dy) for dx in (-gauss, gauss) for dy in (-gauss, gauss)], axis=0)

    def slope(_: float, flat: Field) -> Field:
        cover = flat.reshape(cells, cells)
        near = irfft2(rfft2(cover) * spectrum, s=cover.shape)
        fire = 0.1 + 0.8 / (1 + np.exp((near - 0.6) / 0.05))
        return np.asarray(1.25 * near * (1 - cover) - fire * cover).ravel()

    reference = run_scipy(slope, start, "DOP853", 1e-8)[0]
    peers = loosest(reference, partial(run_scipy, slope, start, "RK45"), TOLERANCES)
    peers += loosest(reference, partial(run_scipy, slope, start, "DOP853"), TOLERANCES)
    rows: list[Row] = []
    for threads in sorted({1, os.cpu_count() or 1}):
        run = partial(run_ecoc, ecoc, GRASS_FOREST, ["--grid", str(cells)], threads)
        with set_workers(threads), threadpool_limits(threads):
            times = in_turn(loosest(reference / cells**2, run, TOLERANCES), peers)
        rows.append((f"Kolmogorov equations, 512 x 512, threads: {threads}", "SciPy", *times))
    return rows


def compare(ecoc: Path) -> list[Row]:
    """Every comparison in this file."""
    return fisher_kpp(ecoc) + kolmogorov(ecoc)


if __name__ == "__main__":
    for case, peer, own_seconds, peer_seconds in compare(Path(sys.argv[1]).resolve()):
        print(f"{case}: ecoc {own_seconds:.3f} s, {peer} {peer_seconds:.3f} s, ratio {peer_seconds / own_seconds:.1f}")
