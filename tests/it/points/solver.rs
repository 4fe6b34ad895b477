//! The solver against closed forms, and against the simulator where the limit is the exact mean.

use super::{means, model, simulator, solved, solver};
use ecoc::{Fields, GridFields, Solver};
use std::f64::consts::PI;
use std::ops::ControlFlow;

#[track_caller]
fn assert_solves(text: &str, until: f64, exact: &[f64], share: f64) {
    let found = solved(solver(&model(text), until));
    let close = found.iter().zip(exact).all(|(found, exact)| (found / exact - 1.0).abs() < share);
    assert!(close, "{found:?} against {exact:?} for\n{text}");
}

fn last_fields(solver: Solver) -> GridFields {
    let mut last = None;
    let observer = |row: ecoc::Row| {
        last = row.fields;
        ControlFlow::Continue(())
    };
    solver.fields(true).run(observer).unwrap();
    let Some(Fields::Grid(fields)) = last else { panic!("no grid") };
    fields
}

#[test]
fn a_uniform_plane_follows_the_logistic_curve() {
    let text = "param K = 7\nspace plane(0..20, 0..20)\nstates A\nscale K\nkernel D = gaussian(1)\n\
                kernel W = (1 + dx) * (1 - dist) within 1\nA -> A + A via D at 1\nA -> 0 at W[A] / K + 5 / K\ninit A = 40 * K";
    assert_solves(text, 3.0, &[2800.0 / (PI / 3.0 + (10.0 - PI / 3.0) * (-3f64).exp())], 1e-6);
}

#[test]
fn transport_keeps_the_mass_and_the_sign() {
    let text = "states A\ntrait A.z in 0..1\ndrift A.z = 3 * cos(4 * t)\ninit A(z = uniform(0.2, 0.3)) = 10";
    let fields = last_fields(solver(&model(text), 1.0).trait_grid(64));
    assert!((fields.values.sum() / 64.0 - 10.0).abs() < 1e-10 && fields.values.iter().all(|&value| value >= 0.0));
}

#[test]
fn transport_is_accurate_on_few_cells() {
    // A trace of noise keeps the founders in cells.
    let text =
        "states A\ntrait A.z in -6..6\ndrift A.z = -z\nnoise A.z = 1e-9\nA -> 0 at z^2\ninit A(z = normal(0, 1)) = 1";
    let exact = (1.0 - (-2f64).exp_m1()).powf(-0.5);
    for cells in [48, 96] {
        let found = solved(solver(&model(text), 1.0).trait_grid(cells))[0];
        assert!((found - exact).abs() < 1e-3, "{found} against {exact} on {cells} cells");
    }
}

#[test]
fn noise_is_read_as_ito_and_reflected() {
    // Without drift, the density settles to a multiple of 1/noise².
    let text = "states A\ntrait A.z in 1..2\nnoise A.z = z\ninit A(z = 1.5) = 1";
    let fields = last_fields(solver(&model(text), 20.0));
    assert!(fields.axes[0].points.iter().zip(&fields.values).all(|(z, density)| (density * z * z - 2.0).abs() < 1e-4));
}

#[test]
fn a_threshold_inside_a_cell_and_mass_at_an_end_are_placed_exactly() {
    let text = "states A\ntrait A.a in 0..3\ndrift A.a = 1\n0 -> A(a = 0) at 1\nA -> 0 at 2 * (a > 0.77)";
    assert_solves(text, 12.0, &[1.27], 2e-4);
    assert_solves("states A\ntrait A.z in 0..9\nA -> 0 at z\ninit A(z = 0) = 1", 5.0, &[1.0], 1e-9);
}

#[test]
fn mutation_keeps_its_variance_and_its_rarity() {
    // The step is smaller than a cell. Sharing each mutant between two cells would add 0.016.
    let text = "states A\ntrait A.z in -4..4\nA -> A(z = normal(z, 0.02)) at 100\ninit A(z = normal(0, 0.5)) = 1";
    let fields = last_fields(solver(&model(text), 1.0));
    let variance: f64 =
        fields.axes[0].points.iter().zip(&fields.values).map(|(z, density)| z * z * density / 32.0).sum();
    assert!((variance - 0.29).abs() < 3e-4, "{variance}");
    let rare = "states A, B, C\ntrait B.z in 0..1\nA -> B(z = uniform(0, 1) < 1e-5) at 1\nB -> C at z\ninit A = 1e5";
    assert!((solved(solver(&model(rare), 40.0).trait_grid(8))[2] - 1.0).abs() < 1e-3);
}

#[test]
fn kernels_read_both_traits() {
    let start = "states A, B\ntrait A.r in 0.2..1\ntrait B.r in 0.2..1\nA -> 0 at W[B]\n\
                 init A(r = 0.5) = 1, B(r = uniform(0.2, 1)) = 1";
    assert_solves(&format!("kernel W = r' > r\n{start}"), 1.0, &[(-0.625f64).exp()], 2e-4);
    let zones = format!("space plane(0..1, 0..1)\nkernel W = disc_overlap(dist, r, r') / (pi * r^2) within 2\n{start}");
    assert_solves(&zones, 1.0, &[(-PI * 0.992 / 2.4).exp()], 5e-4);
}

/// No rate reads the population, so the limit is the simulator's mean.
#[test]
fn linear_models_agree_with_the_simulator() {
    let texts = [
        "space line(0..3) open\nstates A, B\nkernel D = (1 + dx) * (1 - dist) within 1\nkernel E = exponential(0.4)\n\
         A -> A via D at 2\nA -> B at x\nB -> B + A via E at 1\n0 -> A at 20 * t * (x < 1)\ninit A = poisson(40 * x)",
        "space line(0..2) open\nstates A, B\ntrait A.s in 0.2..1\nkernel D = exp(-dist / s) / s\ndrift A.s = 0.3 * x\n\
         A -> A + A(s = normal(s, 0.1)) via D at 0.5\nA -> A via D at 0.5\nA -> 2 B at s\ninit A(s = uniform(0.2, 0.5)) = 60",
        "space plane(0..2, 0..1) reflecting\nstates A, B\ntrait B.z in 0..2\nkernel D = (dx > 0) * (1 + x') within 0.7\n\
         A -> A via D at 2\nA -> B(z = x) at 1\nB -> 0 at z^2\ninit A = 80",
    ];
    for text in texts {
        let model = model(text);
        let limit = solved(solver(&model, 1.0).grid(24).trait_grid(24));
        for (mean, limit) in means(simulator(&model, 1.0).dt(0.05), 400).iter().zip(limit) {
            mean.assert_near(limit, text);
        }
    }
}

#[test]
fn the_unit_of_length_does_not_matter() {
    let vast = "space plane(0..1e6, 0..1e6)\nstates A\ntrait A.z in 0..1\nA -> 2 A at 1";
    assert_solves(&format!("{vast}\ninit A(z = 0.5) = 10"), 10.0, &[10.0 * 10f64.exp()], 1e-6);
    assert_solves(&format!("{vast}\n0 -> A(z = 0.5) at 1e-12"), 10.0, &[10f64.exp_m1()], 1e-6);
}

#[test]
fn a_pulse_that_a_trait_times_or_a_product_reads_is_not_stepped_over() {
    for (rate, exposure) in [("exp(-(t - z)^2)", PI.sqrt()), ("z < t < z + 1", 1.0)] {
        let text = format!("states S\ntrait S.z in 100..110\nS -> 0 at {rate}\ninit S(z = uniform(100, 110)) = 1");
        assert_solves(&text, 365.0, &[(-exposure).exp()], 1e-6);
    }
    let text = "states A, B\ntrait A.z in 0..1\n0 -> A(z = 50 < t < 51) at 1\nA -> A + B at z";
    assert_solves(text, 100.0, &[100.0, 49.5], 1e-6);
}

#[test]
fn an_end_keeps_what_noise_brings_to_it_and_not_what_starts_near_it() {
    // Under Wright–Fisher drift the mean of z (1 − z) falls as exp(−t).
    let text =
        "states A, B\ntrait A.z in 0..1\nnoise A.z = sqrt(z * (1 - z))\nA -> A + B at z * (1 - z)\ninit A(z = 0.5) = 4";
    assert_solves(text, 10.0, &[4.0, -(-10f64).exp_m1()], 1e-3);
    for (start, grown) in [("0.1", 1.0), ("0", 0.0), ("7 * (uniform(0, 1) < 0.3)", 0.3)] {
        let text = format!(
            "states A, B\ntrait A.r in 0..100\ndrift A.r = r * (1 - r / 100)\nA -> B at r > 50\ninit A(r = {start}) = 1"
        );
        assert!((solved(solver(&model(&text), 30.0))[1] - grown).abs() < 1e-4);
    }
}

#[test]
fn what_the_grids_cannot_place_is_warned_of() {
    let notes = |text: &str| {
        solver(&model(&format!("states A\n{text}")), 1.0).grid(20).trait_grid(16).table().unwrap().notes.concat()
    };
    let counter = "trait A.k in 0..300\nA -> A(k = k + 1) at 30\nA -> 0 at x * (k == 20)\ninit A(k = 0) = 1";
    assert!(notes(&format!("space line(0..1)\n{counter}")).contains("blurs"));
    let equals =
        "trait A.z in 0..9\ndrift A.z = 1 + x\nkernel C = z' > z within 0.4\nA -> 0 at C[A]\ninit A(z = 1) = 1";
    assert!(notes(&format!("space line(0..1)\n{equals}")).contains("founders with equal values"));
    assert!(notes("space line(0..1000)\n0 -> A at exp(-((x - 300) / 0.2)^2)").contains("too coarse for the rate"));
}

#[test]
fn a_kernel_that_ranks_traits_counts_those_above_or_below() {
    // The three kernels see 1 − z, z and z (1 − z) of the S that are in reach, which are a quarter of all.
    for (rank, exact) in [("z' > z", 1.0 / 6.0), ("z' < z", 1.0 / 3.0), ("(z' > z) * z", 1.0 / 12.0)] {
        let text = format!(
            "space line(0..1)\nstates S, B\ntrait S.z in 0..1\nkernel W = {rank} within 0.125\n\
             S -> S + B at 4 * z * W[S] * (1 + sin(2 * pi * x))\ninit S(z = uniform(0, 1)) = 1"
        );
        let found = solved(solver(&model(&text), 1.0).grid(40).trait_grid(64))[1];
        assert!((found / exact - 1.0).abs() < 1e-3, "{rank}: {found}");
    }
}

#[test]
fn a_trait_with_few_values_is_solved_exactly() {
    for rate in ["r >= 0.5", "r == 0.5"] {
        let text = format!("states A\ntrait A.r in 0..1\nA -> 0 at {rate}\ninit A(r = 0.5) = 1");
        assert_solves(&text, 1.0, &[(-1f64).exp()], 1e-7);
    }
    let few_of_many =
        "states A, B\ntrait A.s in 0..300\nA -> A(s = s + 1) at s < 2\nA -> B at s == 2\ninit A(s = 0) = 1";
    assert_solves(few_of_many, 1.0, &[2.5 * (-1f64).exp()], 1e-7);
    let alike = "states A\ntrait A.s in 0..3\nkernel W = s' == s\nA -> 0 at W[A]\ninit A(s = floor(uniform(0, 3))) = 1";
    assert_solves(alike, 1.0, &[0.75], 1e-7);
    // Four waits in a row, and a chance of mutating at birth.
    let stages = "states A, B\ntrait A.r in 0..5\nA -> A(r = r + 1) at r < 3\nA -> B at r >= 3\ninit A(r = 0) = 1";
    assert_solves(stages, 5.0, &[(-5f64).exp() * (1.0 + 5.0 + 12.5 + 125.0 / 6.0)], 1e-7);
    let types =
        "states A, B, C\ntrait B.g in 0..3\nA -> A + B(g = 1 + (uniform(0, 1) < 0.1)) at 1\nB -> B + C at g == 2";
    assert_solves(&format!("{types}\ninit A = 1"), 2.0, &[1.0, 2.0, 0.2], 1e-7);
    let ranked = "space line(0..1)\nstates A, B\ntrait A.r in 0..1\nkernel W = (r' > r) * (dist < r') within 0.5\n\
                  A -> A + B at W[A]\ninit A(r = 0.1 + 0.15 * (uniform(0, 1) < 0.5)) = 2";
    assert_solves(ranked, 1.0, &[2.0, 0.5], 1e-3);
}

#[test]
fn seeds_are_sent_by_their_parents_size() {
    // A parent of size r keeps 1 − r / 2 of its seeds on the line.
    let text = "space line(0..1) open\nstates A, B\ntrait A.r in 0.2..1\nkernel D = (dist < r) / (2 * r) within 1\n\
                A -> A + B via D at 1\ninit A(r = uniform(0.2, 1)) = 1";
    let found = solved(solver(&model(text), 1.0).grid(100).trait_grid(32))[1];
    assert!((found - 0.7).abs() < 1e-3, "{found}");
}
