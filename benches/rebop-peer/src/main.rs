//! The gallery's SIR and Vilar models in rebop: `rebop-peer sir|vilar macro|dense|sparse REPLICATES`.
//! Prints the mean of one final count, so that the runs can be checked against ecoc's.

use rebop::define_system;
use rebop::gillespie::{Gillespie, Rate};

define_system! {
    infect recover;
    Sir { S, I, R }
    infection: S + I => 2 I @ infect
    recovery: I => R @ recover
}

define_system! {
    ;
    Vilar { Da, Dr, Dpa, Dpr, Ma, Mr, A, R, C }
    bind_a: Da + A => Dpa @ 1.0
    bind_r: Dr + A => Dpr @ 1.0
    free_a: Dpa => Da + A @ 50.0
    free_r: Dpr => Dr + A @ 100.0
    basal_a: Da => Da + Ma @ 50.0
    basal_r: Dr => Dr + Mr @ 0.01
    active_a: Dpa => Dpa + Ma @ 500.0
    active_r: Dpr => Dpr + Mr @ 50.0
    make_a: Ma => Ma + A @ 50.0
    make_r: Mr => Mr + R @ 5.0
    capture: A + R => C @ 2.0
    release: C => R @ 1.0
    decay_ma: Ma => @ 10.0
    decay_mr: Mr => @ 0.5
    decay_a: A => @ 1.0
    decay_r: R => @ 0.2
}

/// Reactants, products and rate, with species by their index.
type Reaction = (&'static [usize], &'static [usize], f64);

const SIR: [Reaction; 2] = [(&[0, 1], &[1, 1], 0.3e-6), (&[1], &[2], 0.1)];
const VILAR: [Reaction; 16] = [
    (&[0, 6], &[2], 1.0),
    (&[1, 6], &[3], 1.0),
    (&[2], &[0, 6], 50.0),
    (&[3], &[1, 6], 100.0),
    (&[0], &[0, 4], 50.0),
    (&[1], &[1, 5], 0.01),
    (&[2], &[2, 4], 500.0),
    (&[3], &[3, 5], 50.0),
    (&[4], &[4, 6], 50.0),
    (&[5], &[5, 7], 5.0),
    (&[6, 7], &[8], 2.0),
    (&[8], &[7], 1.0),
    (&[4], &[], 10.0),
    (&[5], &[], 0.5),
    (&[6], &[], 1.0),
    (&[7], &[], 0.2),
];

fn at_run_time(start: &[isize], reactions: &[Reaction], sparse: bool, until: f64, seed: u64) -> isize {
    let mut system = Gillespie::new_with_seed(start, sparse, seed);
    for (reactants, products, rate) in reactions {
        let times = |side: &[usize], species: usize| side.iter().filter(|&&own| own == species).count() as isize;
        let orders: Vec<u32> = (0..start.len()).map(|species| times(reactants, species) as u32).collect();
        let changes: Vec<isize> = (0..start.len()).map(|species| times(products, species) - times(reactants, species)).collect();
        system.add_reaction(Rate::lma(*rate, orders), changes);
    }
    system.advance_until(until);
    system.get_species(start.len() - 1)
}

fn run(model: &str, interface: &str, seed: u64) -> isize {
    match (model, interface) {
        ("sir", "macro") => {
            let mut sir = Sir::with_parameters(0.3e-6, 0.1);
            sir.seed(seed);
            (sir.S, sir.I) = (999_900, 100);
            sir.advance_until(1000.0);
            sir.R
        }
        ("sir", _) => at_run_time(&[999_900, 100, 0], &SIR, interface == "sparse", 1000.0, seed),
        (_, "macro") => {
            let mut vilar = Vilar::new();
            vilar.seed(seed);
            (vilar.Da, vilar.Dr) = (1, 1);
            vilar.advance_until(200.0);
            vilar.C
        }
        _ => at_run_time(&[1, 1, 0, 0, 0, 0, 0, 0, 0], &VILAR, interface == "sparse", 200.0, seed),
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [model, interface, replicates] = &arguments[..] else { panic!("give a model, an interface and a number of replicates") };
    let replicates: u64 = replicates.parse().expect("a number of replicates");
    let total: isize = (0..replicates).map(|seed| run(model, interface, seed)).sum();
    println!("{}", total as f64 / replicates as f64);
}
