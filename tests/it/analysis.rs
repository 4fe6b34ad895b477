//! The long-run analyses, against closed forms, the results of Bessonov, Molchanov and Whitmeyer, and simulations.

use crate::solve::{assert_near, model};
use ecoc::{Analysis, Cell, Model, Notation, QuasiStationary, Simulator, Solver, Table, Times};
use std::f64::consts::{PI, TAU};
use std::ops::{ControlFlow, RangeInclusive};

fn boxes(count: usize) -> Model {
    model(&format!(
        "param L = 1000, beta = 2, mu = 0.5, inner = 1, outer = 2, mobility = 0.1; space patches({count}); states X; scale L; \
         kernel rivals = if(patch == patch', inner, outer); kernel others = patch != patch'; \
         X -> 2 X at beta; X -> 0 at mu; X -> 0 at rivals[all X] / L; X -> X via others at mobility; init X = L"
    ))
}

const GRASS_FOREST: &str = "param N = 100, J = 0.7; sites N; states G, F; \
    fn phi(u) = 0.1 + 0.8 / (1 + exp(-(u - 0.4) / 0.05)); G -> F at J * F; F -> G at phi(G); init exactly G = 0.3, F = rest";
const LOGISTIC: &str = "param L = 100; states X; scale L; X -> 2 X at 2; X -> 0 at 1 + X / L; init X = L";

pub fn numbers(table: &Table, column: &str) -> Vec<f64> {
    table.column(column).unwrap().to_vec()
}

pub fn words(table: &Table, column: &str) -> Vec<String> {
    let index = table.columns.iter().position(|name| name == column).unwrap();
    table.rows.iter().map(|row| if let Cell::Text(word) = &row[index] { word.clone() } else { String::new() }).collect()
}

/// The parameter's values at the special points of one kind, ascending.
pub fn special(table: &Table, kind: &str) -> Vec<f64> {
    let rows = table.rows.iter().zip(words(table, "point"));
    let mut values: Vec<f64> = rows.filter(|(_, point)| point == kind).map(|(row, _)| row[1].number()).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn two_boxes_have_the_four_equilibria_of_the_paper() {
    let table = Analysis::new(&boxes(2)).equilibria().unwrap();
    let growth = 1.3;
    let root = (1.3f64 * 1.3 - 4.0 * 0.1 * 1.3).sqrt();
    let expected = [0.0, 500.0 * (growth - root), 500.0, 500.0 * (growth + root)];
    assert_eq!(words(&table, "stability"), ["unstable", "stable", "unstable", "stable"]);
    for (found, expected) in numbers(&table, "X_1").into_iter().zip(expected) {
        assert_near(found, expected, 1e-10);
    }
}

#[test]
fn the_even_equilibrium_is_stable_just_when_the_papers_condition_holds() {
    for count in [2, 3, 10] {
        let competition = 1.0 + 2.0 * (count - 1) as f64;
        let threshold = 1.5 / (count as f64 * competition);
        for (share, stability) in [(0.98, "unstable"), (1.02, "stable")] {
            let table = Analysis::new(&boxes(count).with("mobility", share * threshold).unwrap()).equilibria().unwrap();
            let is_even =
                |row: &Vec<Cell>| row[..count].iter().all(|x| (x.number() - 1500.0 / competition).abs() < 1e-6);
            let even = table.rows.iter().position(is_even).unwrap();
            assert_eq!(words(&table, "stability")[even], stability);
            assert_near(numbers(&table, "leading_re")[even], (1.0 - share) * 1.5 / competition, 1e-8);
        }
    }
}

#[test]
fn a_continuum_is_one_row() {
    let sir = model("states S, I, R; S + I -> 2 I at 0.003; I -> R at 0.1; init S = 99, I = 1");
    let table = Analysis::new(&sir).equilibria().unwrap();
    let escaped = numbers(&table, "S");
    assert_eq!(escaped.len(), 1);
    assert_near(escaped[0], 99.0 * (-0.03 * (100.0 - escaped[0])).exp(), 1e-5);
    assert!(table.notes.concat().contains("continuum") && table.notes.concat().contains("S + I + R = 100"));
}

#[test]
fn a_total_that_only_the_equations_conserve_is_found() {
    let text = "param b = 0.5; states S, I; S -> I at b * I / 100; I -> S at 0.1; 0 -> S at 0.1 * (S + I); S, I -> 0 at 0.1; \
                init S = 99, I = 1";
    let analysis = Analysis::new(&model(text));
    assert_eq!(words(&analysis.equilibria().unwrap(), "stability"), ["stable", "unstable"]);
    let points = special(&analysis.bifurcate("b", 0.05..=1.0).unwrap(), "branch");
    assert!(points.len() == 1 && (points[0] - 0.2).abs() < 1e-8, "{points:?}");
    assert!(!words(&analysis.fluctuations().unwrap(), "matrix").contains(&"covariance".into()));
}

#[test]
fn a_turing_instability_is_seen_at_its_wavenumber() {
    let brusselator = "space lattice(256); states U, V; kernel step = nearest; U -> U via step at 20; V -> V via step at 400; \
                       0 -> U at 2; U -> 0 at 1; U -> V at 3; 2 U + V -> 3 U at 1; init U = 2, V = 1";
    let table = Analysis::new(&model(brusselator)).equilibria().unwrap();
    let growth = |mode: i32| {
        let damping = 1.0 - (TAU * f64::from(mode) / 256.0).cos();
        let a = 2.0 - 20.0 * damping;
        let d = -4.0 - 400.0 * damping;
        0.5 * (a + d) + (0.25 * (a - d) * (a - d) - 12.0).max(0.0).sqrt()
    };
    let fastest = (1..=128).max_by(|&a, &b| growth(a).total_cmp(&growth(b))).unwrap();
    assert_eq!(words(&table, "stability"), ["unstable"]);
    assert_near(numbers(&table, "leading_re")[0], -1.0, 1e-9);
    assert_near(numbers(&table, "wavenumber")[0], TAU * f64::from(fastest) / 256.0, 1e-12);
    assert_near(numbers(&table, "growth_rate")[0], growth(fastest), 1e-9);
}

#[test]
fn folds_and_branch_points_are_located_once() {
    let table = Analysis::new(&model(GRASS_FOREST)).bifurcate("J", 0.2..=2.0).unwrap();
    let found = [special(&table, "fold"), special(&table, "branch")].concat();
    assert_eq!(found.len(), 3);
    for (found, expected) in found.into_iter().zip([0.546624248788, 1.60947093754, 0.89999508466]) {
        assert_near(found, expected, 1e-8);
    }
    let table = Analysis::new(&boxes(3)).bifurcate("mobility", 0.02..=0.3).unwrap();
    assert_eq!(special(&table, "fold").len(), 3);
    assert_eq!(special(&table, "branch").len(), 1);
    assert_near(special(&table, "branch")[0], 0.1, 1e-7);
}

/// Holds each stable row of a diagram to the value that `expected` gives for its parameter.
fn assert_stable_branch(text: &str, range: RangeInclusive<f64>, state: &str, expected: impl Fn(f64) -> f64) {
    let table = Analysis::new(&model(text)).bifurcate("a", range.clone()).unwrap();
    let rows = numbers(&table, "a").into_iter().zip(numbers(&table, state)).zip(words(&table, "stability"));
    let stable: Vec<_> = rows.filter(|(_, stability)| stability == "stable").map(|(point, _)| point).collect();
    for end in [range.start(), range.end()] {
        assert!(stable.iter().any(|(a, _)| a == end));
    }
    for (a, found) in stable {
        assert_near(found, expected(a), 1e-8);
    }
}

#[test]
fn a_branch_follows_a_parameter_wherever_it_is_read() {
    let lattice = "param a = 0.2; space lattice(10); states A; init A = 1";
    let in_kernel = format!("{lattice}; kernel C = a within 1; A -> 2 A at 1; A -> 0 at C[A]");
    assert_stable_branch(&in_kernel, 0.1..=0.5, "A", |a| 10.0 / (3.0 * a));
    // Above 0, the averaged equation is 1 = u + a u (u + 1).
    let by_sign = format!("{lattice}; 0 -> A at 1; A -> 0 at 1 + max(a * A, 0)");
    let root = |a: f64| 20.0 / (1.0 + a + ((1.0 + a).powi(2) + 4.0 * a).sqrt());
    assert_stable_branch(&by_sign, -0.1..=1.0, "A", |a| root(a.max(0.0)));
    let in_start = "param a = 100; space line(0..1); states S, I; S -> I at I / 50; I -> S at 1; init S = a, I = 1";
    assert_stable_branch(in_start, 60.0..=200.0, "I", |a| a + 1.0 - 50.0);
}

#[test]
fn a_closed_branch_is_followed_once_round() {
    let isola = model("param p = 0; states A; net A at 0.04 - (A - 1)^2 - p^2; init A = 1");
    let folds = special(&Analysis::new(&isola).bifurcate("p", -1.0..=1.0).unwrap(), "fold");
    assert!(folds.len() == 2 && folds.iter().all(|fold| (fold.abs() - 0.2).abs() < 1e-9), "{folds:?}");
}

#[test]
fn a_hopf_point_is_followed_by_its_cycle() {
    // In polar coordinates about (2, 2), r' = r (p - r²) and the angle turns at rate 2.
    let text = "param p = 0; states A, B; let u = A - 2; let v = B - 2; let g = p - u^2 - v^2; \
                net A at (g * u - 2 * v) / A; net B at (g * v + 2 * u) / B; init A = 2.1, B = 2";
    let table = Analysis::new(&model(text)).bifurcate("p", -0.5..=1.0).unwrap();
    assert!(matches!(special(&table, "hopf")[..], [at] if at.abs() < 1e-9));
    let parameter = numbers(&table, "p");
    let period = numbers(&table, "period");
    let peak = numbers(&table, "A_max");
    let cycles: Vec<usize> = (0..table.rows.len()).filter(|&row| period[row] > 0.0).collect();
    assert!(cycles.len() > 15);
    for row in cycles {
        assert_near(period[row], PI, 1e-4);
        assert_near(peak[row] - 2.0, parameter[row].sqrt(), 1e-3);
    }
}

/// The logarithm of the mean time for the logistic chain to die out from far above, which is 1/rate when that is tiny.
fn log10_lifetime(scale: f64) -> f64 {
    let mut product = 0.0;
    let mut terms = Vec::new();
    for count in (1..(4.0 * scale) as u32).map(f64::from) {
        product -= (count * (1.0 + count / scale)).log10();
        terms.push(product);
        product += (2.0 * count).log10();
    }
    let greatest = terms.iter().copied().fold(f64::MIN, f64::max);
    // This is the time from one individual, divided by its chance of taking hold.
    let odds = (1..scale as u32).scan(1.0, |odds, count| {
        *odds *= (1.0 + f64::from(count) / scale) / 2.0;
        Some(*odds)
    });
    greatest
        + terms.iter().map(|term| 10f64.powf(term - greatest)).sum::<f64>().log10()
        + (1.0 + odds.sum::<f64>()).log10()
}

#[test]
fn tiny_extinction_rates_keep_their_digits_even_below_a_double() {
    for scale in [300.0, 5000.0] {
        let table = QuasiStationary::new(&model(LOGISTIC).with("L", scale).unwrap()).summary().unwrap();
        assert_near(numbers(&table, "log10_rate")[0], -log10_lifetime(scale), 1e-10);
        assert!(table.notes.concat().contains("at the cut"));
    }
}

#[test]
fn laws_with_closed_forms_are_met() {
    let dying = QuasiStationary::new(&model("states A; A -> 2 A at 0.5; A -> 0 at 1; init A = 1")).law().unwrap();
    for (row, &probability) in numbers(&dying, "probability")[..20].iter().enumerate() {
        assert_near(probability, 0.5f64.powi(row as i32 + 1), 1e-6);
    }
    let open = model("states A, B; 0 -> A at 30; A -> B at 1; B -> 0 at 2");
    let lasting = QuasiStationary::new(&open).summary().unwrap();
    assert_eq!(numbers(&lasting, "rate"), [0.0]);
    assert_near(numbers(&lasting, "A_sd")[0], 30f64.sqrt(), 1e-8);
    assert_near(numbers(&lasting, "B_mean")[0], 15.0, 1e-8);
    let growing = QuasiStationary::new(&model("states A; A -> 2 A at 2; A -> 0 at 1; init A = 1")).law();
    assert!(growing.unwrap_err().to_string().contains("A grows without bound"));
}

#[test]
fn the_extinction_rate_is_that_of_simulated_lifetimes() {
    let prey = model("states V, P; 0 -> V at 6; V -> 0 at 0.5; V + P -> 2 P at 0.2; P -> 0 at 1; init V = 5, P = 3");
    let mean_time = numbers(&QuasiStationary::new(&prey).extinct("P").summary().unwrap(), "mean_time")[0];
    let simulation = Simulator::new(&prey, Times::new(1e6, Some(1e6)).unwrap()).seed(1).stop_when("P == 0").unwrap();
    // Once the start is forgotten, what is left of a lifetime is exponential.
    let times = numbers(&simulation.table(1..=6000).unwrap(), "t");
    let left: Vec<f64> = times.into_iter().filter(|&time| time > 8.0).map(|time| time - 8.0).collect();
    assert_near(left.iter().sum::<f64>() / left.len() as f64, mean_time, 4.0 / (left.len() as f64).sqrt());
}

#[test]
fn copies_of_a_spatial_model_estimate_its_exact_law() {
    let text = "space lattice(3, 3); sites; states H, I; kernel near = nearest; H -> I at 2 * near[I]; I -> H at 1; init I = 1";
    let qsd = QuasiStationary::new(&model(text));
    let solved = qsd.summary().unwrap();
    let sampled = qsd.particles(400).summary().unwrap();
    for (column, error_column) in [("rate", "rate_se"), ("I_mean", "I_mean_se")] {
        let exact = numbers(&solved, column)[0];
        let estimate = numbers(&sampled, column)[0];
        let error = numbers(&sampled, error_column)[0];
        // Forty copies to a group leave a bias of a per cent or so.
        assert!(
            (estimate - exact).abs() < 4.0 * error + 0.02 * exact && error < 0.02 * exact,
            "{exact} {estimate} {error}"
        );
    }
}

pub fn entry(table: &Table, matrix: &str, row: &str, column: &str) -> f64 {
    let labels = [matrix, row, column].map(Cell::from);
    let cells = table.rows.iter().find(|cells| cells[1..4] == labels).unwrap();
    cells[4].number()
}

#[test]
fn the_covariance_is_that_of_a_long_simulation() {
    let model = boxes(2).with("outer", 0.5).unwrap();
    let table = Analysis::new(&model).fluctuations().unwrap();
    assert_near(entry(&table, "noise", "X_1", "X_2"), -200.0, 1e-10);
    assert_near(entry(&table, "covariance", "X_1", "X_1"), 47_000.0 / 21.0, 1e-10);
    let variance = 2.0 * (entry(&table, "covariance", "X_1", "X_1") + entry(&table, "covariance", "X_1", "X_2"));
    let mut totals = Vec::new();
    let simulation = Simulator::new(&model, Times::new(4000.0, Some(2.0)).unwrap()).seed(1);
    let observer = |sample: ecoc::Sample| {
        totals.push(sample.row.values[0]);
        ControlFlow::Continue(())
    };
    simulation.run(1..=1, observer).unwrap();
    let simulated = totals.iter().map(|total| (total - 2000.0).powi(2)).sum::<f64>() / totals.len() as f64;
    assert_near(simulated, variance, 4.0 * (2.0 / totals.len() as f64).sqrt());
}

#[test]
fn independent_sites_have_a_binomial_spread() {
    let flips =
        |init: &str| model(&format!("sites 50; states A, B; A -> B at 1; B -> A at 3; init {init} A = 0.5, B = rest"));
    assert_near(
        entry(&Analysis::new(&flips("")).fluctuations().unwrap(), "covariance", "A", "B"),
        -0.1875 / 50.0,
        1e-10,
    );
    let spread = |init: &str| {
        numbers(&Solver::new(&flips(init), Times::new(0.2, None).unwrap()).sd(true).table().unwrap(), "A_sd")
    };
    let memory = (-0.8f64).exp();
    let variance = |p: f64| p * (1.0 - p) / 50.0;
    assert_near(spread("")[100], variance(0.75 - 0.25 * memory).sqrt(), 1e-7);
    let from_each = variance(0.75 + 0.25 * memory) + variance(0.75 - 0.75 * memory);
    assert_near(spread("exactly")[100], (0.5 * from_each).sqrt(), 1e-7);
}

#[test]
fn the_matrices_are_written_as_formulas() {
    let analysis = Analysis::new(&boxes(2).with("outer", 0.5).unwrap());
    insta::assert_snapshot!(analysis.fluctuation_formulas(Notation::Text).unwrap());
}

#[test]
fn a_formula_shows_the_patch_that_a_let_is_read_in() {
    let crowded = model("space patches(2); states A; let crowd = A / 9; 0 -> A at 1; A -> 0 at crowd");
    let text = Analysis::new(&crowded).fluctuation_formulas(Notation::Text).unwrap();
    assert!(text.contains("noise(A₂, A₂)") && !text.contains("crowd"), "{text}");
}

#[test]
fn a_model_that_does_not_suit_gets_the_reason_and_what_to_try() {
    let seasonal = model("param b = 1; states A; 0 -> A at b + sin(t); A -> 0 at 1");
    let sloping = model("space line(0..1); sites 9; states A, B; A -> B at x; init A = 1");
    let stand = |line: &str| model(&format!("states A; trait A.r in 0..1; A -> 0 at r; init A(r = 0.5) = 3; {line}"));
    let refusals = [
        (QuasiStationary::new(&stand("drift A.r = sin(t)")).law(), "the path of A.r depends on t"),
        (QuasiStationary::new(&stand("A -> A(r = sin(t)^2) at 1")).law(), "depends on t"),
        (Analysis::new(&seasonal).equilibria(), "depends on t"),
        (Analysis::new(&seasonal).bifurcate("b", 1.0..=2.0), "depends on t"),
        (QuasiStationary::new(&seasonal).law(), "depends on t"),
        (Analysis::new(&sloping).equilibria(), "no uniform states"),
        (Analysis::new(&sloping).fluctuations(), "spatial"),
    ];
    for (outcome, reason) in refusals {
        let message = outcome.unwrap_err().to_string();
        assert!(
            message.contains(reason) && ["Try `solve`", "Try `simulate"].iter().any(|advice| message.contains(advice)),
            "{message}"
        );
    }
}

#[test]
fn a_drawn_starting_share_adds_to_the_spread() {
    let model = model("sites 400; states S, I; S -> I at 1; I -> S at 1; init I = uniform(0, 1), S = rest");
    let table = Solver::new(&model, Times::new(1.0, Some(1.0)).unwrap()).sd(true).table().unwrap();
    for (row, memory) in [1.0, (-4f64).exp()].into_iter().enumerate() {
        let variance = memory / 12.0 + (0.25 - memory / 12.0) / 400.0;
        for column in ["S_sd", "I_sd"] {
            assert_near(numbers(&table, column)[row], variance.sqrt(), 1e-6);
        }
    }
}

#[test]
fn a_lopsided_kernel_in_a_mirror_is_pointed_out() {
    let notes = |edge: &str| {
        let text = format!(
            "space lattice(4) {edge}; states A; kernel D = dx == 1 within 1; A -> A via D at 1; net A at 1 - A"
        );
        Analysis::new(&model(&text)).equilibria().unwrap().notes.join(" ")
    };
    assert!(notes("reflecting").contains("If kernel D is lopsided") && !notes("periodic").contains("edge"));
}
