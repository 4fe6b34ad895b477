//! Poisson averaging, held to sums over every count.

use crate::common::{ecoc, ecoc_in, root};
use ecoc::{Average, Model, Notation, Simulator, Solver, Times};

const DENSITY: f64 = 0.6;

/// The mean of a function of independent Poisson counts, whose means are multiples of [`DENSITY`].
fn mean(nodes: &[f64], of: &dyn Fn(&[f64]) -> f64) -> f64 {
    let Some((first, rest)) = nodes.split_first() else { return of(&[]) };
    let mut chance = (-first * DENSITY).exp();
    let mut sum = 0.0;
    for count in (0..26).map(f64::from) {
        sum += chance * mean(rest, &|others| of(&[&[count], others].concat()));
        chance *= first * DENSITY / (count + 1.0);
    }
    sum
}

/// Checks the averaged term of a model's one transition.
#[track_caller]
fn assert_average(model: &str, nodes: &[f64], rate: impl Fn(&[f64]) -> f64) {
    let table = Model::parse(&format!("states A, B\n{model}")).unwrap().averaged_terms(DENSITY).unwrap();
    let value = table.rows.last().unwrap()[2].number();
    let expected = mean(nodes, &|counts| Some(rate(counts)).filter(|rate| !rate.is_nan()).unwrap_or(0.0));
    assert!((value / expected - 1.0).abs() < 1e-10, "{value}, not {expected}");
}

#[test]
fn a_node_is_part_of_its_neighbourhood() {
    let line = "space lattice(20)\nkernel W = diamond(1)\n";
    assert_average(&format!("{line}A -> 0 at A / W[all A]"), &[1.0, 2.0], |n| n[0] * n[0] / (n[0] + n[1]));
    assert_average(&format!("{line}A -> 0 at W[A]^2 * A"), &[1.0, 2.0], |n| (n[0] * (n[0] + n[1] - 1.0)).powi(2));
    assert_average(&format!("{line}A -> 0 at sqrt(W[A + B])"), &[1.0, 5.0], |n| n[0] * (n[0] + n[1] - 1.0).sqrt());
    assert_average(&format!("{line}2 A -> 0 at 1 / W[A]"), &[1.0, 2.0], |n| n[0] * (n[0] - 1.0) / (n[0] + n[1]));
}

#[test]
fn unequal_weights_and_nested_kernels_get_their_joint_law() {
    let line = "space lattice(20)\nkernel W = 3 - dist within 2\nkernel V = diamond(1)\n";
    let w = |n: &[f64]| 3.0 * n[0] + 2.0 * n[1] + n[2];
    let v = |n: &[f64]| n[0] + n[1];
    assert_average(&format!("{line}0 -> A at W[B]^3 * V[B]"), &[1.0, 2.0, 2.0], |n| w(n).powi(3) * v(n));
    assert_average(&format!("{line}0 -> A at V[B] / (1 + W[B])"), &[1.0, 2.0, 2.0], |n| v(n) / (1.0 + w(n)));
}

#[test]
fn edges_take_nodes_away_and_a_torus_counts_them_twice() {
    let open = "space lattice(3) open\nkernel W = 3 - dist within 2\n";
    let rate = |sum: f64| sum * sum + sum.sqrt();
    assert_average(&format!("{open}0 -> A at W[B]^2 + sqrt(W[B])"), &[1.0, 2.0], |n| rate(3.0 * n[0] + 2.0 * n[1]));
    let torus = "space lattice(2)\nkernel W = diamond(1)\n";
    assert_average(&format!("{torus}0 -> A at W[B]^2 + sqrt(W[B])"), &[1.0, 1.0], |n| rate(n[0] + 2.0 * n[1]));
}

#[test]
fn patches_are_independent() {
    let patches = "space patches(3)\nkernel W = [[2, 0.5, 3], [1, 1, 1], [0, 0, 1]]\n";
    let others = |n: &[f64]| 2.0 * (n[0] - 1.0) + 0.5 * n[1] + 3.0 * n[2];
    assert_average(&format!("{patches}A -> 0 at W[A]^2"), &[1.0; 3], |n| n[0] * others(n).powi(2));
    assert_average(&format!("{patches}A -> 0 at sqrt(W[A])"), &[1.0; 3], |n| n[0] * others(n).sqrt());
    assert_average(&format!("{patches}A -> 0 at A / global(A)"), &[1.0, 2.0], |n| n[0] * n[0] / (n[0] + n[1]));
}

#[test]
fn a_total_rate_needs_its_reactants() {
    let holds = |condition: bool| f64::from(u8::from(condition));
    assert_average("A -> 0 at total 2 + B", &[1.0; 2], |n| holds(n[0] >= 1.0) * (2.0 + n[1]));
    assert_average("2 A + B -> 0 at total A", &[1.0; 2], |n| holds(n[0] >= 2.0 && n[1] >= 1.0) * n[0]);
    assert_average("A -> B at total A * B / (A + B)", &[1.0; 2], |n| n[0] * n[1] / (n[0] + n[1]));
}

#[test]
fn what_cannot_be_averaged_says_so() {
    let model =
        |rest: &str| Model::parse(&format!("space lattice(30, 30)\nstates A\nkernel W = gaussian(2)\n{rest}")).unwrap();
    let crowded = model("A -> A via W at 1 + A");
    assert!(crowded.equations(Notation::Text, None).unwrap_err().to_string().contains("`average = none`"));
    assert!(crowded.equations(Notation::Text, Some(Average::None)).is_ok());
    assert!(
        model("A -> 0 at sqrt(W[A])").equations(Notation::Text, None).unwrap_err().to_string().contains("too many")
    );
    let run = ecoc_in(root(), &["dl", "--expr", "exp(U^2 / 100)", "--at", "U=1"]);
    assert!(run.status == 1 && run.stderr.contains("diverges"), "{}", run.stderr);
    assert_eq!(ecoc_in(root(), &["dl", "--expr", "k * U", "--at", "U=1"]).status, 2);
}

#[test]
fn one_expression_in_numbers_and_in_symbols() {
    assert_eq!(
        ecoc(&["dl", "--expr", "k * U^2", "--at", "U=2", "--set", "k=3"]),
        "plain,averaged,closed_form\n12,18,k * u + k * u^2\n"
    );
    assert!(ecoc(&["dl", "--expr", "U / (U + k)"]).contains("₁F₁(1; 2 + k; −u) u / (1 + k)"));
}

#[test]
fn reports_keep_their_form() {
    for name in ["hawk_dove", "foraging", "holling_2", "holling_3", "beddington_deangelis", "ratio_dependent"] {
        insta::assert_snapshot!(name, ecoc(&["dl", &format!("models/{name}.eco")]));
    }
}

#[test]
fn faster_hopping_brings_the_particles_to_the_averaged_equations() {
    let text = "param m = 1\nspace lattice(50, 50)\nstates U\nkernel step = nearest\nU -> U via step at m\n\
                U -> 2 U at 2\nU -> 0 at 4 * U / (3 + U)\ninit U = poisson(2)";
    let model = Model::parse(text).unwrap();
    let times = || Times::new(2.0, Some(2.0)).unwrap();
    let limit = |average| Solver::new(&model, times()).average(average).table().unwrap().column("U").unwrap()[1];
    let averaged = limit(Average::Poisson);
    let plain = limit(Average::None);
    let mean_at = |rate: f64| {
        let runs = Simulator::new(&model.with("m", rate).unwrap(), times()).seed(1).table(1..=6).unwrap();
        runs.column("U").unwrap().iter().skip(1).step_by(2).sum::<f64>() / 6.0
    };
    let slow = mean_at(0.1);
    let medium = mean_at(3.0);
    let fast = mean_at(60.0);

    let gap = |mean: f64, limit: f64| (mean / limit - 1.0).abs();
    let context = format!("{slow}, {medium} and {fast}, against {averaged} averaged and {plain} plain");
    // The standard error of each mean is about 0.7%.
    assert!(gap(slow, averaged) > gap(medium, averaged), "{context}");
    assert!(gap(medium, averaged) > gap(fast, averaged), "{context}");
    assert!(gap(fast, averaged) < 0.03, "{context}");
    assert!(gap(fast, plain) > 0.15, "{context}");
}
