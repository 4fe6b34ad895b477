//! Random models that are small enough for their master equations.

use crate::expr::arbitrary::Arbitrary;
use rand::{Rng, RngExt};
use std::path::Path;

const BOUNDARIES: [&str; 3] = ["periodic", "reflecting", "open"];

/// A rate that is never negative, from things that are not.
fn rate(reads: &[&str], timed: bool, rng: &mut impl Rng) -> String {
    let forms = [
        "0.7",
        "1.5 * U",
        "0.2 + U + 0.5 * V",
        "U * V",
        "2 * U^2",
        "2 * U / (0.5 + U)",
        "ratio(U, U + V)",
        "1 / (1 + exp((0.4 - U) / 0.1))",
        "if(U > 0.31, 2, 0.3 * V)",
        "max(0, 1 - U)",
        "sqrt(U) * exp(-V)",
        "ratio(0.1, U)",
    ];
    let written = rng.one_of(&forms).replace('U', rng.one_of(reads)).replace('V', rng.one_of(reads));
    if rng.random_range(0..3) == 0 && timed {
        let forcing = rng.one_of(&["(1 + sin(5 * t))", "if(t < 0.5, 0.2, 2)", "2 * t"]);
        return format!("({written}) * {forcing}");
    }
    written
}

fn lattice(nodes: &str, rng: &mut impl Rng) -> String {
    let kernels = [
        "nearest",
        "gaussian(0.8)",
        "disc(1.5)",
        "diamond(1)",
        "(1.2 + dx) / 4 within 1",
        "(1 + (x' > 0) + x^2 / 2) / 6 within 1.5",
    ];
    let first = rng.one_of(&kernels);
    let second = rng.one_of(&kernels);
    format!("space lattice({nodes}) {}\nkernel K = {first}\nkernel L = {second}\n", rng.one_of(&BOUNDARIES))
}

fn patches(rng: &mut impl Rng) -> String {
    let second = rng.one_of(&["patch != patch'", "patch' / 2", "[[0, 2], [0, 0.5]]", "1 + 0.5 * (patch - patch')"]);
    format!("space patches(2)\nkernel K = [[0.5, 1], [0.25, 0]]\nkernel L = {second}\n")
}

fn site_transitions(reads: &[&str], rng: &mut impl Rng) -> String {
    let timed = rng.random_range(0..3) == 0;
    let schemes = ["A -> B", "B -> A", rng.one_of(&["A -> B", "A, C -> B", "C -> A", "C -> B"])];
    schemes.map(|scheme| format!("{scheme} at {}\n", rate(reads, timed, rng))).concat()
}

const SUMS: [&str; 6] = ["K[A]", "K[B]", "L[B]", "L[all A]", "K[A + C]", "global(B)"];

/// Sites on a lattice, or from a table that is written into `folder`.
pub fn spatial_sites(folder: &Path, rng: &mut impl Rng) -> String {
    let space = if rng.random() {
        lattice(rng.one_of(&["5", "3, 2"]), rng) + "sites\ninit B = x == 0, C = x == 2, A = rest\n"
    } else {
        let rows =
            ["B", "A", "C", "A", "B"].map(|state| format!("{},{},{state}\n", rng.random::<f64>(), rng.random::<f64>()));
        let file = folder.join("sites.csv");
        std::fs::write(&file, format!("x,y,state\n{}1,0,A\n", rows.concat())).unwrap();
        let kernels = [
            "gaussian(0.3)",
            "exponential(0.15)",
            "disc(0.6)",
            "2 * (dx > 0) within 0.7",
            "1 + x' - x * dist / 2 within 1.2",
        ];
        let shape = rng.one_of(&["line(0..1)", "plane(0..1, 0..1)"]);
        let first = rng.one_of(&kernels);
        let second = rng.one_of(&kernels);
        format!(
            "space {shape} {}\nsites \"{}\"\nkernel K = {first}\nkernel L = {second}\n",
            rng.one_of(&BOUNDARIES),
            file.display()
        )
    };
    format!("states A, B, C\n{space}{}", site_transitions(&[&SUMS[..], &["(x / 2)"]].concat(), rng))
}

/// Sites that are well mixed or on patches, or counts anywhere.
pub fn places(rng: &mut impl Rng) -> String {
    match rng.random_range(0..6) {
        0 => {
            let transitions = site_transitions(&["A", "B", "C"], rng);
            format!("states A, B, C\nsites 30\ninit exactly B = 0.3, C = 0.1, A = rest\n{transitions}")
        }
        1 => {
            let space = patches(rng);
            let transitions = site_transitions(&[&SUMS[..], &["A", "B"]].concat(), rng);
            let start = "init exactly B = [0.5, 0], C = [0, 0.125], A = rest";
            format!("states A, B, C\n{space}sites [4, 8]\n{start}\n{transitions}")
        }
        2 => counts("init A = 7, B = 4\n", &["(A / 8)", "(B / 8)"], rng),
        3 => {
            let space = patches(rng) + "init A = [3, 0], B = 1\n";
            counts(&space, &["(A / 2)", "B", "K[A]", "L[all B]", "(global(A) / 3)", "patch"], rng)
        }
        _ => {
            let space = lattice(rng.one_of(&["3", "2, 2"]), rng) + "init A = x == 0, B = x == 1\n";
            counts(&space, &["A", "B", "K[A]", "L[all B]", "K[A + B]", "global(B)"], rng)
        }
    }
}

/// Counts with this space and start, and three transitions whose rates read some of `reads`.
fn counts(space: &str, reads: &[&str], rng: &mut impl Rng) -> String {
    // No scheme adds to the population once it has five, which keeps the chain finite.
    let mut schemes = vec![
        "A -> B at",
        "B -> A at",
        "A + B -> 2 B at",
        "2 A -> B at",
        "B -> 0 at",
        "A -> B at total",
        "A + B -> A at total",
    ];
    schemes.extend(["0 -> A at (global(A + B) < 4) *", "A -> A + B at (global(A + B) < 5) *"]);
    if space.starts_with("space") {
        schemes.extend([
            "A -> A via K at",
            "B -> A via L at",
            "B -> B via L at",
            "A + B -> B + A via K at",
            "A -> A + A via L at (global(A + B) < 5) *",
        ]);
    }
    let timed = rng.random_range(0..4) == 0;
    let transitions: String =
        (0..3).map(|_| format!("{} ({})\n", rng.one_of(&schemes), rate(reads, timed, rng))).collect();
    format!("states A, B\n{space}{transitions}")
}
