//! Traits in the simulator, and the order of their step.

use super::{METHODS, Mean, assert_means, model, simulator};
use ecoc::{Fields, Simulator};
use std::ops::ControlFlow;

/// The first trait of everyone who has it, at the end.
fn traits(simulator: Simulator, replicates: u64) -> Vec<f64> {
    let mut all = Vec::new();
    let observer = |sample: ecoc::Sample| {
        if sample.row.time > 0.0
            && let Some(Fields::Individuals(everyone)) = sample.row.fields
        {
            let (_, values) = &everyone.columns[0];
            all.extend(values.iter().filter(|value| !value.is_nan()));
        }
        ControlFlow::Continue(())
    };
    simulator.fields(true).run(1..=replicates, observer).unwrap();
    all
}

#[test]
fn drift_is_of_second_order() {
    let model = model("states A\ntrait A.r in 0..1\ndrift A.r = 2 * r * (1 - r) * (1 + t)\ninit A(r = 0.1) = 1");
    let error = |simulator: Simulator| traits(simulator, 1)[0] * (1.0 + 9.0 * (-3f64).exp()) - 1.0;
    let errors = [0.02, 0.01, 0.005].map(|dt| error(simulator(&model, 1.0).dt(dt)));
    assert!(errors.windows(2).all(|pair| (3.7..4.3).contains(&(pair[0] / pair[1]))), "{errors:?}");
    assert!(error(simulator(&model, 1.0)).abs() < 1e-3);
}

/// Growth at the rate of the rivals that are left. The mean is the trapezoid rule's for ∫ exp(−t) dt, and a
/// first-order step would be 50 standard errors from it.
#[test]
fn drift_that_events_change_is_of_second_order() {
    let model = model("states A, B\ntrait A.r in 0..9\ndrift A.r = B / 100\nB -> 0 at 1\ninit A(r = 0) = 1, B = 100");
    let trapezoid = |dt: f64| -(-2f64).exp_m1() * 0.5 * dt / (0.5 * dt).tanh();
    for dt in [1.0, 0.5] {
        Mean::of(&traits(simulator(&model, 2.0).dt(dt), 300)).assert_near(trapezoid(dt), "growth");
    }
}

/// Geometric Brownian motion has E r² = exp(t), and in steps (1 + dt)^(t/dt).
#[test]
fn noise_is_of_first_order() {
    let model = model("states A\ntrait A.r in -99..99\nnoise A.r = r\ninit A(r = 1) = 100000");
    for (dt, steps) in [(0.5, 2), (0.25, 4)] {
        let squares: Vec<f64> = traits(simulator(&model, 1.0).dt(dt), 1).iter().map(|r| r * r).collect();
        Mean::of(&squares).assert_near((1.0 + dt).powi(steps), "noise");
    }
}

#[test]
fn frequent_events_take_no_variance_from_a_trait() {
    let text = "states A, B\ntrait A.z in -9..9\ntrait B.z in -9..9\nnoise A.z = 1\nnoise B.z = 1\n\
                A -> B at 10\nB -> A at 10\ninit A(z = 0) = 5000";
    for method in METHODS {
        let all = traits(simulator(&model(text), 1.0).dt(0.5).method(method), 1);
        Mean::of(&all.iter().map(|z| z * z).collect::<Vec<_>>()).assert_near(1.0, text);
    }
}

#[test]
fn survival_follows_age_and_a_wandering_trait() {
    let ageing = "states A\ntrait A.a in 0..200\ndrift A.a = 1\nA -> 0 at 0.1 * exp(a)\ninit A(a = 0) = 100";
    assert_means(ageing, 2.0, 60, &[100.0 * (-0.1 * 2f64.exp_m1()).exp()]);
    // The Cameron–Martin formula.
    let wandering = "states A\ntrait A.z in -8..8\nnoise A.z = 1\nA -> 0 at z^2 / 2\ninit A(z = 0) = 100";
    assert_means(wandering, 1.0, 40, &[100.0 / 1f64.cosh().sqrt()]);
}

#[test]
fn a_kernel_reads_both_moving_traits() {
    let text = "states A, B\ntrait A.r in 0..5\ntrait B.r in 0..5\ndrift A.r = 1\ndrift B.r = 2\nkernel W = r * r'^2\n\
                A -> 0 at W[B] / 4\ninit A(r = 0) = 100, B(r = 0) = 4";
    assert_means(text, 1.0, 30, &[100.0 * (-1f64).exp()]);
}

#[test]
fn a_draw_passed_to_a_function_is_made_once() {
    let text = "states A, B\ntrait B.z in -1..1\nfn gap(u) = u - u\nA -> B(z = gap(normal(0, 1))) at 9\ninit A = 9";
    assert_eq!(traits(simulator(&model(text), 9.0), 1), [0.0; 9]);
}

#[test]
fn noise_that_vanishes_as_a_root_is_absorbed_at_the_end() {
    // Under Wright–Fisher drift the mean of z (1 − z) falls as exp(−t).
    let text = "states A, B\ntrait A.z in 0..1\nnoise A.z = sqrt(z * (1 - z))\nA -> A + B at 10 * z * (1 - z)\ninit A(z = 0.5) = 100";
    assert_means(text, 5.0, 30, &[100.0, -250.0 * (-5f64).exp_m1()]);
}
