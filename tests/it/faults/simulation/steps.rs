//! The default steps of traits, against closed forms. Each mean is held to four standard errors.

use super::{METHODS, last, simulator};
use ecoc::{Fields, Method, Model, QuasiStationary};
use std::ops::ControlFlow;

/// Everyone's traits at the end of one run with no rows on the way, trait by trait.
fn traits_at(text: &str, until: f64) -> Vec<Vec<f64>> {
    let mut traits = Vec::new();
    let observer = |sample: ecoc::Sample| {
        if let Some(Fields::Individuals(everyone)) = sample.row.fields {
            traits = everyone.columns.into_iter().map(|(_, values)| values).collect();
        }
        ControlFlow::Continue(())
    };
    simulator(text, until, until).fields(true).run(1..=1, observer).unwrap();
    traits
}

#[track_caller]
fn assert_mean(values: impl IntoIterator<Item = f64>, expected: f64) {
    let values: ndarray::Array1<f64> = values.into_iter().collect();
    let mean = values.mean().unwrap();
    let error = (values.var(1.0) / values.len() as f64).sqrt();
    assert!((mean - expected).abs() < 4.0 * error, "{mean} ± {error}, and not {expected}");
}

/// For a count that scatters no more than a Poisson one.
#[track_caller]
fn assert_count(text: &str, until: f64, method: Method, column: &str, expected: f64) {
    let count = last(&simulator(text, until, until).method(method).table(1..=1).unwrap(), column);
    assert!((count - expected).abs() < 4.0 * expected.sqrt(), "{count}, and not {expected}, by {method:?} for\n{text}");
}

#[test]
fn rare_mutation_keeps_up_the_right_heterozygosity() {
    // Under Wright–Fisher drift, 2p(1 − p) settles at θ/(1 + 2θ), where θ = 4Nu.
    for unit in [1.0, 1e-9] {
        let text = format!(
            "states A\ntrait A.p in 0..1\nnoise A.p = sqrt(p * (1 - p) / 200 / {unit})\n\
             drift A.p = 2.5e-4 * (1 - 2 * p) / {unit}\ninit A(p = 0) = 3000"
        );
        assert_mean(traits_at(&text, 1200.0 * unit)[0].iter().map(|p| 2.0 * p * (1.0 - p)), 0.1 / 1.2);
    }
}

#[test]
fn a_branching_diffusion_dies_out_with_the_right_chance() {
    // Feller's: exp(−2rx / (σ²(1 − exp(−rt)))), on a range far wider than the values that matter.
    let text = "states A\ntrait A.n in 0..1e12\nnoise A.n = sqrt(n)\ndrift A.n = 0.5 * n\ninit A(n = 1) = 4000";
    let lost = traits_at(text, 4.0)[0].clone().into_iter().map(|n| f64::from(n == 0.0));
    assert_mean(lost, (1.0 / (-2f64).exp_m1()).exp());
}

#[test]
fn first_passages_take_the_right_time() {
    // Brownian motion from a reflecting end at 1 reaches 0 after a mean time of 1, however long the run may be.
    for (method, unit, size, until) in [(METHODS[0], 1.0_f64, 1.0, 1e9), (METHODS[1], 1e9, 1e-9, 30.0)] {
        let text = format!(
            "states A\ntrait A.z in -{size}..{size}\nnoise A.z = {size} / sqrt({unit})\n\
             A -> 0 at 1e6 / {unit} * (z < 0)\ninit A(z = {size}) = 1"
        );
        let stopping = simulator(&text, until * unit, until * unit).method(method).stop_when("A == 0").unwrap();
        let times = stopping.table(1..=800).unwrap().column("t").unwrap().to_vec();
        assert_mean(times.into_iter().filter(|&time| time > 0.0).map(|time| time / unit), 1.0);
    }
}

#[test]
fn a_narrow_trap_is_not_stepped_over() {
    // A trap of strength q·w = 1 at the start spares exp(t/2)·erfc(√(t/2)).
    let text = "states A\ntrait A.z in -50..50\nnoise A.z = 1\nA -> 0 at 50 * (abs(z) < 0.01)\ninit A(z = 0) = 2000";
    for method in METHODS {
        assert_count(text, 2.0, method, "A", 2000.0 * 0.4276);
    }
}

#[test]
fn a_start_on_a_threshold_counts_from_the_first_moment() {
    // By Lévy's arcsine law, exp(−t/2)·I₀(t/2) are left. Long rows allow long steps.
    let text = "states A\ntrait A.z in -999..999\nnoise A.z = 1\nA -> 0 at (z < 0) * (t < 0.4)\ninit A(z = 0) = 2e4";
    let table = simulator(text, 100.0, 100.0).stop_when("t >= 0.4").unwrap().table(1..=1).unwrap();
    assert!((last(&table, "A") / 2e4 - 0.82694).abs() < 0.011, "{table:?}");
}

#[test]
fn what_happens_just_after_birth_is_followed() {
    let newborns =
        "states A\ntrait A.a in 0..100\ndrift A.a = 1\n0 -> A(a = 0) at 1000\nA -> 0 at 0.05 + 100 * exp(-100 * a)";
    let fish = "states F\ntrait F.w in 0.001..10000\ndrift F.w = 10 * w^0.75 - w\nF -> 0 at 3 * w^(-0.25)\ninit F(w = 0.001) = 3e4";
    for method in METHODS {
        assert_count(newborns, 50.0, method, "A", 6758.5);
        assert_count(fish, 3.0, method, "F", 204.75);
    }
    // The fourth root of the mass follows von Bertalanffy's curve.
    let mass =
        traits_at("states F\ntrait F.w in 0.001..10000\ndrift F.w = 10 * w^0.75 - w\ninit F(w = 0.001) = 1", 3.0);
    let fourth_root = 10.0 - (10.0 - 0.001f64.powf(0.25)) * (-0.75f64).exp();
    assert!((mass[0][0] / fourth_root.powi(4) - 1.0).abs() < 1e-3);
}

#[test]
fn a_drift_is_followed_however_stiff_brief_or_broken() {
    let cases = [
        ("1e9 * (0.3 - z)", 1e3, 0.3),
        ("if(z < 0.3, 2, -5)", 1e6, 0.3),
        ("1e3 * (abs(t - 77) < 1e-4)", 1e3, 0.2),
        ("300 * (0.5 + 0.2 * sin(t) - z)", 10.0, 0.5 + 0.2 * (10.0 - 1.0 / 300.0_f64).sin()),
        ("10 * sin(50 * t)", 100.0, 0.2 * (1.0 - 5000f64.cos())),
        ("(z + 1e-12) * (1 - z)", 1e12f64.ln(), 0.5),
    ];
    for (drift, until, expected) in cases {
        let text = format!("states A\ntrait A.z in -1..1\ndrift A.z = {drift}\ninit A(z = 0) = 1");
        let value = traits_at(&text, until)[0][0];
        assert!((value - expected).abs() < 0.01 * expected.max(0.5), "{drift} gave {value}, and not {expected}");
    }
}

#[test]
fn stationary_laws_are_right_under_long_steps() {
    let run = |range: &str, drift: &str| {
        let text = format!("states A\ntrait A.z in {range}\ndrift A.z = {drift}\nnoise A.z = 1\ninit A(z = 0) = 4000");
        traits_at(&text, 10.0).remove(0)
    };
    assert_mean(run("-1e3..1e3", "-2 * z").iter().map(|z| z * z), 0.25);
    assert_mean(run("0..1e3", "-5"), 0.1);
    assert_mean(run("0..9", "-z"), 1.0 / std::f64::consts::PI.sqrt());
    assert_mean(run("-9..9", "if(z > 0, -1, 1)").iter().map(|z| z.abs()), 0.5);
}

#[test]
fn a_trait_gathers_where_its_noise_is_weak() {
    let text = "states A\ntrait A.z in -1..1\nnoise A.z = if(z > 0, 2, 1)\ninit A(z = 0) = 500";
    assert_mean(traits_at(text, 2.0)[0].iter().map(|&z| f64::from(z > 0.0)), 0.2);
}

#[test]
fn one_trait_follows_the_noise_in_another() {
    let text = "states A\ntrait A.v in -99..99\ntrait A.q in -999..999\ndrift A.v = -v\nnoise A.v = 1\ndrift A.q = v\n\
                init A(v = 0, q = 0) = 4000";
    assert_mean(traits_at(text, 10.0)[1].iter().map(|q| q * q), 8.5);
}

#[test]
fn a_lineage_keeps_its_variance_through_events() {
    let text = "states A, B\ntrait A.z in -99..99\ntrait B.z in -99..99\nnoise A.z = 1\nnoise B.z = 1\n\
                A -> B at 30\nB -> A at 30\ninit A(z = 0) = 3000";
    assert_mean(traits_at(text, 1.0)[0].iter().map(|z| z * z), 1.0);
}

#[test]
fn a_stiff_trait_keeps_up_with_the_population() {
    let text =
        "states A, B\ntrait A.z in 0..2\ndrift A.z = 1e6 * (B / 1e5 - z)\nB -> 0 at 1\ninit A(z = 1) = 1, B = 1e5";
    assert!((traits_at(text, 2.0)[0][0] / (-2f64).exp() - 1.0).abs() < 0.04);
}

#[test]
fn the_quasi_stationary_law_takes_a_step_or_finds_its_own() {
    // Brownian motion between a reflecting end and a trap is lost at the rate π²/8.
    let text = "states A\ntrait A.z in -1..1\nnoise A.z = sqrt(1e9)\nA -> 0 at 1e13 * (z < 0)\ninit A(z = 1) = 1";
    let qsd = QuasiStationary::new(&Model::parse(text).unwrap()).particles(100);
    assert!((last(&qsd.summary().unwrap(), "rate") / 1.216e9 - 1.0).abs() < 0.06);
    assert!(last(&qsd.clone().dt(1e-10).summary().unwrap(), "rate") < 1.1e9);
    assert!(qsd.dt(0.0).summary().unwrap_err().to_string().contains("trait step"));
}

#[test]
fn those_who_inherit_one_drifting_trait_never_outrank_each_other() {
    for drift in ["0.11", "0.11 * (1 - z)"] {
        let text = format!(
            "states A, B, R\ntrait A.z in 0..1\ntrait B.z in 0..1\ndrift A.z = {drift}\ndrift B.z = {drift}\n\
             kernel W = z' > z\nA -> A + A at 1\nA -> B at 0.3\nA -> A + R at W[A + B]\nB -> B + R at W[A + B]\n\
             init A(z = 0.47) = 100"
        );
        for method in METHODS {
            let table = simulator(&text, 2.0, 2.0).method(method).table(1..=1).unwrap();
            assert!(last(&table, "B") > 50.0);
            assert_eq!(last(&table, "R"), 0.0);
        }
    }
}
