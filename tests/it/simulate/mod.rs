//! The simulator as users meet it. The engines are held to master equations beside their own code.

mod conditions;
mod faults;

use ecoc::{Method, Model, Simulator, Times};
use ndarray::{Array1, s};

const METHODS: [Method; 2] = [Method::Auto, Method::Direct];

fn simulator(text: &str, until: f64, every: f64) -> Simulator {
    Simulator::new(&Model::parse(text).unwrap(), Times::new(until, Some(every)).unwrap()).seed(1)
}

/// A column's value at `until` in each replicate.
fn last_values(text: &str, column: &str, until: f64, method: Method, replicates: u64) -> Array1<f64> {
    let table = simulator(text, until, until).method(method).table(1..=replicates).unwrap();
    table.column(column).unwrap().slice(s![1..;2]).to_owned()
}

/// Within 4.5 standard errors; the error of the variance is that of a normal law.
fn assert_moments(values: &Array1<f64>, mean: f64, variance: f64) {
    let count = values.len() as f64;
    assert!(
        (values.mean().unwrap() - mean).abs() < 4.5 * (variance / count).sqrt(),
        "mean {:?}, not {mean}",
        values.mean()
    );
    assert!(
        (values.var(1.0) / variance - 1.0).abs() < 4.5 * (2.0 / count).sqrt(),
        "variance {}, not {variance}",
        values.var(1.0)
    );
}

#[test]
fn rows_do_not_depend_on_the_threads_or_the_other_replicates() {
    for name in ["savanna", "ring", "contact", "boxes"] {
        let model = Model::load(crate::common::root().join(format!("models/{name}.eco"))).unwrap();
        let simulator = Simulator::new(&model, Times::new(0.3, Some(0.1)).unwrap()).seed(5);
        let alone = simulator.clone().threads(1).table(1..=12).unwrap();
        assert_eq!(alone, simulator.clone().threads(5).table(1..=12).unwrap());
        assert_eq!(alone.rows[28..], simulator.clone().table(8..=12).unwrap().rows);
        assert_ne!(alone, simulator.seed(6).table(1..=12).unwrap());
    }
}

#[test]
fn a_linear_birth_and_death_process_of_ten_billion() {
    let values = last_values("states A\nA -> 2 A at 1\nA -> 0 at 0.5\ninit A = 1e10", "A", 1e-3, Method::Auto, 1000);
    let growth = (0.5e-3_f64).exp();
    assert_moments(&values, 1e10 * growth, 1e10 * 3.0 * growth * (growth - 1.0));
}

#[test]
fn many_patches_of_independent_walkers() {
    let text = "space patches(300)\nstates A, B\nkernel next = patch' == patch + 1\nA -> A via next at 2\nA -> B at patch == 2\ninit A = 500 * (patch == 1)";
    // One reaches patch 2 at rate 2, and leaves it at rate 3, a third of the time by changing.
    let chance = (1.0 - 3.0 * (-2.0_f64).exp() + 2.0 * (-3.0_f64).exp()) / 3.0;
    for method in METHODS {
        assert_moments(&last_values(text, "B", 1.0, method, 400), 500.0 * chance, 500.0 * chance * (1.0 - chance));
    }
}

#[test]
fn a_short_pulse_is_not_missed() {
    for space in ["", "space lattice(2)\n"] {
        let text = format!("{space}states A\n0 -> A at if(7 <= t < 7.00001, 1e6, 0) + if(t < 9, 0, 1.5 * sqrt(t - 9))");
        let mean = if space.is_empty() { 11.0 } else { 22.0 };
        for method in METHODS {
            assert_moments(&last_values(&text, "A", 10.0, method, 1000), mean, mean);
        }
    }
}

#[test]
fn a_kernel_sum_that_equals_a_threshold_is_a_tie_in_every_engine() {
    // Everyone in A has a sum that is exactly `level` on paper. `all` is what B reaches once they have all changed.
    let models = [
        ("space lattice(9) open\nsites\nkernel K = 0.1 within 4\ninit A = x == 4, S = rest", 0.8, 1.0 / 9.0),
        ("space lattice(9) open\nkernel K = 0.1 within 4\ninit A = 40 * (x == 4), S = x != 4", 0.8, 40.0),
        ("space patches(2)\nsites 100\nkernel K = 1\ninit exactly A = [1, 0], S = [0, 0.35], C = rest", 0.35, 0.5),
    ];
    let rates = [
        ("K[S] >= level", true),
        ("K[S] > level", false),
        ("at_most(K[S])", true),
        ("-level < -K[S]", false),
        ("K[S] == level", true),
        ("K[S] != level", false),
        ("floor(K[S] / level)", true),
        ("ceil(K[S] / level) - 1", false),
        ("K[S] > level - 1e-10", true),
    ];
    for ((space, level, all), (rate, holds)) in models.into_iter().flat_map(|model| rates.map(|rate| (model, rate))) {
        let text =
            format!("states A, B, C, S\n{space}\nparam level = {level}\nfn at_most(u) = u <= level\nA -> B at {rate}");
        for method in METHODS {
            // The chance that anyone is left at rate 1 is under 1e-18.
            let changed = last_values(&text, "B", 50.0, method, 1)[0];
            assert_eq!(changed, if holds { all } else { 0.0 }, "{method:?} on\n{text}");
        }
    }
}

#[test]
fn the_shortest_run_ends() {
    for method in METHODS {
        assert_eq!(last_values("states A\n0 -> A at t", "A", 1e-307, method, 1)[0], 0.0);
    }
}

#[test]
fn a_system_that_has_died_out_stays_so() {
    let text = "space line(0..1)\nsites 300\nstates S, I\nkernel K = gaussian(0.05)\nS -> I at 0.5 * K[I]\nI -> S at 1\ninit I = 1";
    for method in METHODS {
        assert_eq!(last_values(text, "I", 1e18, method, 3).sum(), 0.0);
    }
}
