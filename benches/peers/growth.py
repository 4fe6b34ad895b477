"""ecoc against itself: the cost as a model grows, and the tuned method against the direct one."""

from collections.abc import Iterator
from pathlib import Path

from simulators import CROWDED
from timing import Timing, gallery, simulate


def with_size(ecoc: Path) -> Iterator[tuple[str, str, Timing]]:
    """Each case is a model, the parameter that grows, and its values with a run's length and number of replicates."""
    cases: list[tuple[str, str, str, str, list[tuple[str, float, int]]]] = [
        ("SIR", gallery("sir"), "R", "N", [("1e3", 1000, 5000), ("1e6", 1000, 200), ("1e9", 1000, 8)]),
        ("Torus of sites", gallery("torus"), "F", "N", [("1e4", 10, 20), ("1e5", 10, 3), ("1e6", 10, 1)]),
        ("Contact process", gallery("contact"), "I", "side", [("30", 100, 30), ("300", 30, 1), ("1000", 5, 1)]),
        ("Logistic hopping", CROWDED, "U", "side", [("30", 100, 3), ("300", 5, 1), ("1000", 1, 1)]),
    ]
    for title, model, column, name, sizes in cases:
        for size, until, replicates in sizes:
            yield (
                title,
                f"{name} = {size}",
                simulate(ecoc, model, column, until, replicates, ["--set", f"{name}={size}"]),
            )


def against_direct(ecoc: Path) -> Iterator[tuple[str, Timing, Timing]]:
    torus = gallery("torus")
    start = "init F = 1 <= x < 2.5"
    lone = torus.replace(start, "init F = (x - 2)^2 + (y - 2)^2 < 0.01^2")
    cases: list[tuple[str, str, float, str]] = [
        ("Gaussian kernel", torus, 5, "N=1e5"),
        ("Disc kernel", torus.replace("gaussian(sigma)", "disc(sigma)"), 20, "N=1e5"),
        ("Exponential kernel", torus.replace("gaussian(sigma)", "exponential(sigma)"), 0.3, "N=1e5"),
        ("Ten neighbours a site", torus, 20, "N=16000"),
        ("A tree or two in a sea of grass", lone, 20, "N=1e5"),
        ("No forest left", torus.replace(start, "init F = 0"), 1000, "N=1e5"),
    ]
    for title, model, until, size in cases:
        auto, direct = (
            simulate(ecoc, model, "F", until, 1, ["--set", size, "--method", own]) for own in ("auto", "direct")
        )
        yield title, auto, direct
