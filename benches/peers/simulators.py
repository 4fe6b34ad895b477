"""The same models in ecoc and in other exact simulators. Building and compiling a peer's model is not timed."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from timing import ROOT, Timing, gallery, simulate, timed

Comparison = tuple[str, str, Timing, Timing]


@dataclass(frozen=True)
class Network:
    """A mass-action model of the gallery. No reaction has two reactants of one kind."""

    name: str
    title: str
    start: dict[str, int]
    reactions: list[tuple[str, str, float]]
    until: int
    watched: str
    replicates: int


SIR = Network(
    "sir",
    "SIR, a million people",
    {"S": 999_900, "I": 100, "R": 0},
    [("S I", "I I", 0.3e-6), ("I", "R", 0.1)],
    1000,
    "R",
    20,
)
VILAR = Network(
    "vilar",
    "Vilar oscillator to t = 200",
    {"Da": 1, "Dr": 1, "Dpa": 0, "Dpr": 0, "Ma": 0, "Mr": 0, "A": 0, "R": 0, "C": 0},
    [
        ("Da A", "Dpa", 1),
        ("Dr A", "Dpr", 1),
        ("Dpa", "Da A", 50),
        ("Dpr", "Dr A", 100),
        ("Da", "Da Ma", 50),
        ("Dr", "Dr Mr", 0.01),
        ("Dpa", "Dpa Ma", 500),
        ("Dpr", "Dpr Mr", 50),
        ("Ma", "Ma A", 50),
        ("Mr", "Mr R", 5),
        ("A R", "C", 2),
        ("C", "R", 1),
        ("Ma", "", 10),
        ("Mr", "", 0.5),
        ("A", "", 1),
        ("R", "", 0.2),
    ],
    200,
    "C",
    40,
)

CROWDED = """
param side = 50
space lattice(side, side)
states U
kernel step = nearest
U -> U via step at 4
U -> 2 U at 1
U -> 0 at 0.2 * (U - 1)
init U = 5
"""


def rebop_crate(network: Network, interface: str) -> Timing:
    target = ROOT / "target" / "rebop"
    manifest = ROOT / "benches" / "rebop-peer" / "Cargo.toml"
    subprocess.run(
        ["cargo", "build", "--release", "--quiet", "--manifest-path", str(manifest), "--target-dir", str(target)],
        check=True,
    )
    command = [str(target / "release" / "rebop-peer"), network.name, interface, str(network.replicates)]
    return timed(network.replicates, lambda: float(subprocess.check_output(command)))


def rebop_python(network: Network) -> Timing:
    import rebop

    system = rebop.Gillespie()
    for reactants, products, rate in network.reactions:
        system.add_reaction(rate, reactants.split(), products.split())

    def last(seed: int) -> float:
        return float(system.run(network.start, tmax=network.until, nb_steps=1, rng=seed)[network.watched][-1])

    last(0)
    return timed(network.replicates, lambda: fmean(map(last, range(network.replicates))))


def gillespy(network: Network) -> Timing:
    import gillespy2

    def side(names: str) -> dict[str, int]:
        return {name: names.split().count(name) for name in names.split()}

    model = gillespy2.Model(name=network.name)
    model.add_species([gillespy2.Species(name=name, initial_value=count) for name, count in network.start.items()])
    for index, (reactants, products, rate) in enumerate(network.reactions):
        constant = gillespy2.Parameter(name=f"k{index}", expression=rate)
        model.add_parameter(constant)
        model.add_reaction(
            gillespy2.Reaction(name=f"r{index}", reactants=side(reactants), products=side(products), rate=constant)
        )
    model.timespan([0, network.until])
    solver = gillespy2.SSACSolver(model=model)

    def mean() -> float:
        runs = model.run(solver=solver, number_of_trajectories=network.replicates, seed=1)
        return fmean(run[network.watched][-1] for run in runs)

    return timed(network.replicates, mean)


def ecell_mesoscopic(side: int, until: float) -> Timing:
    """Its space has three dimensions, so a third of its hops lead back to the cell that they left."""
    from ecell4_base import core, meso

    kind, model = core.Species("U", 0.0, 1.0), core.NetworkModel()
    model.add_species_attribute(kind)
    model.add_reaction_rule(core.ReactionRule([kind], [kind, kind], 1.0))
    model.add_reaction_rule(core.ReactionRule([kind, kind], [kind], 0.2))
    world = meso.MesoscopicWorld(core.Real3(side, side, 1), core.Integer3(side, side, 1))
    world.bind_to(model)
    for cell in range(side * side):
        world.add_molecules(kind, 5, cell)
    simulator = meso.MesoscopicSimulator(world, model)

    def last() -> float:
        simulator.run(until)
        return float(world.num_molecules(kind))

    return timed(1, last)


def eon_contact(side: int, until: float) -> Timing:
    import EoN
    import networkx

    lattice = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(side, side, periodic=True))
    return timed(1, lambda: float(EoN.fast_SIS(lattice, 2 / 4, 1, rho=0.5, tmax=until)[2][-1]) / side**2)


def compare(ecoc: Path) -> Iterator[Comparison]:
    for network in (SIR, VILAR):
        replicates = network.replicates * (20 if network is SIR else 1)
        ours = simulate(ecoc, gallery(network.name), network.watched, network.until, replicates)
        yield network.title, "rebop, compile-time macro", ours, rebop_crate(network, "macro")
        at_run_time = min((rebop_crate(network, layout) for layout in ("dense", "sparse")), key=lambda own: own.seconds)
        yield network.title, "rebop, run-time interface", ours, at_run_time
        yield network.title, "rebop from Python", ours, rebop_python(network)
        yield network.title, "GillesPy2, compiled solver", ours, gillespy(network)
    yield (
        "Logistic hopping, 50 × 50",
        "ecell4, mesoscopic",
        simulate(ecoc, CROWDED, "U", 10, 20),
        ecell_mesoscopic(50, 10),
    )
    yield (
        "Contact process, 100 × 100",
        "EoN, fast_SIS",
        simulate(ecoc, gallery("contact"), "I", 30, 20),
        eon_contact(100, 30),
    )
