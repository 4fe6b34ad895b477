//! Cohorts and newborns in the solver of traits.

use ecoc::{Fields, Model, Solver, Times};
use std::f64::consts::PI;
use std::ops::ControlFlow;

fn solver(text: &str, until: f64) -> Solver {
    let model = Model::parse(text).unwrap_or_else(|error| panic!("{error}"));
    Solver::new(&model, Times::new(until, Some(until)).unwrap())
}

/// The last column at the end, and the notes.
fn outcome(solver: Solver) -> (f64, String) {
    let table = solver.table().unwrap();
    (table.rows[1][table.columns.len() - 1].number(), table.notes.concat())
}

/// The last column is within this share of the exact value, with no warning.
#[track_caller]
fn assert_right(text: &str, until: f64, exact: f64, share: f64) {
    let (found, notes) = outcome(solver(text, until));
    assert!((found / exact - 1.0).abs() < share && notes.is_empty(), "{found} against {exact} for\n{text}\n{notes}");
}

/// By Simpson's rule.
fn integral(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 4000.0;
    let panel = |start: f64| function(start) + 4.0 * function(start + step) + function(start + 2.0 * step);
    (0..2000).map(|index| panel(from + 2.0 * step * f64::from(index))).sum::<f64>() * step / 3.0
}

const FISH: &str = "states F\ntrait F.w in 0.001..10000\ndrift F.w = 10 * w^0.75 - w\nF -> 0 at 3 * w^(-0.25)\n";

/// The fourth root of a fish's mass relaxes to 10.
fn fish_survival(mass: f64, age: f64) -> f64 {
    let first = mass.powf(0.25);
    let last = 10.0 + (first - 10.0) * (-age / 4.0).exp();
    (-0.3 * (age + 4.0 * (last / first).ln())).exp()
}

const RANKED: &str = "states A\ntrait A.z in 0..10\ndrift A.z = 0.3 * (10 - z)\nkernel C = z' > z\n";

#[test]
fn the_moments_after_birth_are_resolved_in_any_units() {
    let survival = |age: f64| (-0.05 * age + (-100.0 * age).exp_m1()).exp();
    let exact = integral(0.0, 0.2, survival) + integral(0.2, 5.0, survival);
    for (time, unit, origin) in [(1e-9, 1e9, 1e15), (1e9, -1e-9, 0.0)] {
        let [low, high] = if unit > 0.0 { [origin, origin + 100.0 * unit] } else { [100.0 * unit, -7.0 * unit] };
        let text = format!(
            "param s = {time:e}, u = {unit:e}, o = {origin:e}\nstates A\ntrait A.a in {low:e}..{high:e}\ndrift A.a = u / s\n\
             0 -> A(a = o) at 1 / s\nA -> 0 at (0.05 + 100 * exp(-100 * (a - o) / u)) / s"
        );
        assert_right(&text, 5.0 * time, exact, 1e-3);
    }
}

#[test]
fn a_mortality_may_be_vast_at_ages_that_nobody_reaches() {
    let text = "states A\ntrait A.a in 0..1000\ndrift A.a = 1\n0 -> A(a = 0) at 1\nA -> 0 at 1e-4 * exp(0.1 * a)";
    assert_right(text, 120.0, integral(0.0, 120.0, |age| (-1e-3 * (0.1 * age).exp_m1()).exp()), 1e-3);
}

#[test]
fn a_trait_may_span_many_orders_of_magnitude() {
    assert_right(&format!("{FISH}init F(w = 0.001) = 1"), 3.0, fish_survival(0.001, 3.0), 1e-6);
    let spread = 1e3 * integral(0.001, 0.002, |mass| fish_survival(mass, 3.0));
    assert_right(&format!("{FISH}init F(w = uniform(0.001, 0.002)) = 1"), 3.0, spread, 1e-5);
    assert_right(
        &format!("{FISH}0 -> F(w = 0.001) at 1"),
        3.0,
        integral(0.0, 3.0, |age| fish_survival(0.001, age)),
        1e-3,
    );
}

#[test]
fn equals_stay_equal_and_the_rest_keep_their_order() {
    assert_right(&format!("{RANKED}A -> 0 at C[A]\ninit A(z = 1) = 1"), 5.0, 1.0, 1e-12);
    assert_right(
        &format!("{RANKED}A -> 0 at C[A]\ninit A(z = 1) = 1, A(z = 1.001) = 1"),
        5.0,
        1.0 + (-5f64).exp(),
        1e-7,
    );
    // Whatever their values, the number R above anybody obeys R′ = −R³/3.
    let narrow = format!("{RANKED}A -> 0 at C[A]^2\ninit A(z = normal(1, 0.01)) = 1");
    assert_right(&narrow, 30.0, 21f64.powf(-0.5), 1e-3);
}

#[test]
fn a_cohort_keeps_its_value_from_state_to_state() {
    let text = "states S, I\ntrait S.a in 0..50\ntrait I.a in 0..50\ndrift S.a = 1\ndrift I.a = 1\n\
                S -> I at 0.3\nI -> 0 at a > 3\ninit S(a = 0) = 1";
    let late = integral(3.0, 5.0, |time| 0.3 * (-0.3 * time - (5.0 - time)).exp());
    assert_right(text, 5.0, -(-0.9f64).exp_m1() * (-2f64).exp() + late, 1e-5);
}

#[test]
fn a_drift_may_read_the_population_or_the_place() {
    // One born at s has the value ln((1 + t) / (1 + s)).
    let crowded = "states A, B\ntrait A.z in 0..10\ndrift A.z = 1 / (1 + A)\n0 -> A(z = 0) at 1\nA -> A + B at z";
    assert_right(crowded, 10.0, integral(0.0, 10.0, |time| time - time.ln_1p()), 1e-3);
    let placed = "space line(0..1)\nstates A\ntrait A.z in 0..10\ndrift A.z = x\nA -> 0 at z\ninit A(z = 0) = 1";
    assert_right(placed, 3.0, -(-4.5f64).exp_m1() / 4.5, 1e-4);
}

#[test]
fn a_rate_that_is_on_in_a_narrow_band_is_not_missed() {
    let band = "states A\ntrait A.a in 0..100\ndrift A.a = 1\ninit A(a = 0) = 1\n\
                A -> 0 at 1000 * (abs(a - 37) < 0.0005) + 500 * exp(-((a - 60) / 0.001)^2)";
    assert_right(band, 90.0, (-1.0 - 0.5 * PI.sqrt()).exp(), 1e-4);
    let still =
        "states A\ntrait A.a in 0..10\nA -> 2 A at 5 * exp(-((a - 6) / 0.001)^2)\ninit A(a = uniform(0, 10)) = 1";
    assert_right(still, 2.0, 1.0 + 1e-4 * integral(-8.0, 8.0, |at| (10.0 * (-at * at).exp()).exp_m1()), 1e-3);
}

#[test]
fn those_who_stop_growing_rest_at_just_that_value() {
    let exact = integral(0.0, 30.0, |age| (30.0 - age) * age.min(5.0) * (-0.1 * age).exp());
    for motion in ["trait A.z in 0..10\ndrift A.z = z < 5", "trait A.z in 0..5\ndrift A.z = 1"] {
        let text = format!("states A, B\n{motion}\n0 -> A(z = 0) at 1\nA -> A + B at z\nA -> 0 at 0.1");
        assert_right(&text, 30.0, exact, 3e-4);
    }
}

#[test]
fn noise_that_vanishes_at_an_end_or_ends_in_a_killing_layer() {
    // The mean of 2 p (1 − p) relaxes to 2 u / k, at the rate k = 1 / (2 N) + 4 u.
    let alleles = "states A, H\ntrait A.p in 0..1\nnoise A.p = sqrt(p * (1 - p) / 200)\ndrift A.p = 1e-4 * (1 - 2 * p)\n\
                   A -> A + H at 2 * p * (1 - p)\ninit A(p = 0.5) = 1";
    let rate = 0.0054;
    let level = 2e-4 / 0.0054;
    assert_right(alleles, 2000.0, integral(0.0, 2000.0, |time| level + (0.5 - level) * (-rate * time).exp()), 3e-4);
    // The mean time to extinction (Lande 1993), from the backward equation.
    let lifetime = "states P, T\ntrait P.y in -0.5..log(10.5)\ndrift P.y = 0.05\nnoise P.y = sqrt(0.1)\n\
                    P -> 0 at 1000 * (y < 0)\nP -> P + T at 1\ninit P(y = log(10.5)) = 1";
    assert_right(lifetime, 1e4, 144.3212, 3e-4);
}

#[test]
fn small_mutations_in_a_vast_range_act_as_noise() {
    let text =
        "states A\ntrait A.z in -50..50\nA -> A(z = normal(z, 0.01)) at 1e4\nA -> 0 at z^2 / 2\ninit A(z = 0) = 1";
    assert_right(text, 2.0, 2f64.cosh().powf(-0.5), 1e-3);
}

#[test]
fn single_values_are_exact_beside_a_continuum() {
    let counter = "states A, B\ntrait A.k in 0..400\nA -> A(k = k + 1) at 100\nA -> B at k == 300\ninit A(k = 0) = 1";
    assert_right(counter, 6.0, 1.0 / 101.0, 1e-6);
    let mixed = "states A\ntrait A.k in 0..3\nA -> 0 at (k >= 1) + (k == 1)\n\
                 init A(k = if(uniform(0, 1) < 0.9, 1, uniform(2, 3))) = 1";
    assert_right(mixed, 1.0, 0.9 * (-2f64).exp() + 0.1 * (-1f64).exp(), 1e-5);
}

#[test]
fn a_draw_may_set_the_mean_of_another() {
    let text = "states A\ntrait A.k in 0..40\nA -> 0 at k\ninit A(k = poisson(uniform(0, 4))) = 1";
    let loss = -4.0 * (-1f64).exp_m1();
    assert_right(text, 1.0, -(-loss).exp_m1() / loss, 1e-3);
}

#[test]
fn a_threshold_that_the_population_sets_moves_smoothly() {
    let text = "states B, A\ntrait A.z in 0..1\nA -> 0 at z > B / 4\ninit A(z = uniform(0, 1)) = 1, B = 1";
    assert_right(text, 1.0, 0.25 + 0.75 * (-1f64).exp(), 3e-4);
}

#[test]
fn totals_are_conserved_and_the_fields_add_up_to_them() {
    let text = "states J, A\ntrait J.a in 0..4\ndrift J.a = 1\nJ -> A at 5 * (a > 2)\nA -> J(a = 0) at 1\n\
                init J(a = uniform(0, 1)) = 2, J(a = 0.5) = 1";
    let mut rows = 0;
    let observer = |row: ecoc::Row| {
        let Some(Fields::Grid(fields)) = row.fields else { panic!("no grid") };
        assert!((row.values[0] + row.values[1] - 3.0).abs() < 1e-7, "{:?}", row.values);
        assert!((fields.values.sum() / 64.0 - 3.0).abs() < 1e-7 && fields.values.iter().all(|&value| value >= 0.0));
        rows += 1;
        ControlFlow::Continue(())
    };
    let model = Model::parse(text).unwrap();
    let notes = Solver::new(&model, Times::new(4.0, Some(0.25)).unwrap()).fields(true).run(observer).unwrap();
    assert!(rows == 17 && notes.is_empty(), "{notes:?}");
}

#[test]
fn a_warning_does_not_understate_the_error() {
    let exact = integral(0.0, 3.0, |age| fish_survival(0.001, age));
    let (found, notes) = outcome(solver(&format!("{FISH}0 -> F(w = 0.001) at 1"), 3.0).trait_grid(24));
    let stated = notes.split("off by ").nth(1).map(|rest| rest.split('%').next().unwrap().parse::<f64>().unwrap());
    assert!(
        notes.starts_with("warning: ") && stated.unwrap_or(1e9) > 100.0 * (found / exact - 1.0).abs(),
        "{found}: {notes}"
    );
}

#[test]
fn a_stem_on_an_open_edge_loses_half_its_seeds() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("stems.csv"), "x,y\n0,5\n").unwrap();
    let solved = |space: &str| {
        let text = format!(
            "space {space} open\nstates A, B\nkernel D = gaussian(0.5)\nA -> A + B via D at 1\ninit A = table(\"stems.csv\")"
        );
        let path = folder.path().join("edge.eco");
        std::fs::write(&path, text).unwrap();
        Solver::new(&Model::load(&path).unwrap(), Times::new(1.0, Some(1.0)).unwrap())
    };
    let (found, notes) = outcome(solved("line(0..10)"));
    assert!((found - 0.5).abs() < 1e-3 && notes.is_empty(), "{found}: {notes}");
    let (_, notes) = outcome(solved("plane(0..10, 0..10)").grid(80));
    assert!(notes.contains("within half a cell of the edge"));
}

#[test]
fn ranks_that_enter_linearly_need_no_order_within_a_cell() {
    // Each has on average half of the others above it, so N′ = 10 − N²/200, however close their sizes come.
    let text = "states A\ntrait A.z in 0..1\ndrift A.z = 4 * (1 - z)\nkernel L = z' > z\n0 -> A(z = 0) at 10\n\
                A -> 0 at L[A] / 100\ninit A(z = uniform(0, 1)) = 100";
    let level = 2000f64.sqrt();
    let exact = level / (3.0 * level / 200.0 + (level / 100.0).atanh()).tanh();
    let (found, notes) = outcome(solver(text, 3.0).trait_grid(32));
    assert!((found / exact - 1.0).abs() < 1e-4 && notes.is_empty(), "{found} for {exact}; {notes}");
}

#[test]
fn a_total_is_conserved_in_rows_between_steps() {
    let text = "states A, B\ntrait A.z in 0.1..1.1\ndrift A.z = 0.13 * (1.1 - z)\nB -> A(z = 0.1) at 0.5\n\
                A -> B at 1100 * exp(-((t - 1) / 0.000245)^2)\ninit A(z = 0.1) = 1595, B = 29000";
    let model = Model::parse(text).unwrap();
    let table = Solver::new(&model, Times::new(5.0, Some(0.1)).unwrap()).trait_grid(16).table().unwrap();
    for row in &table.rows {
        assert!((row[1].number() + row[2].number() - 30_595.0).abs() < 1e-7, "{row:?}");
    }
}
