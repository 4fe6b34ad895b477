//! Fit an epidemic's transmission rate by approximate Bayesian computation: keep the values from the prior whose
//! simulations come closest to the data.
//!
//! `cargo run --release --example abc_fit`

use ecoc::ndarray::Array1;
use ecoc::{Model, Simulator, Times};

const TRUTH: f64 = 0.27;
const TRIES: u64 = 1000;
const KEPT: usize = 25;

fn prevalence(model: &Model, beta: f64, seed: u64) -> ecoc::Result<Array1<f64>> {
    let simulator = Simulator::new(&model.with("beta", beta)?, Times::new(70.0, Some(7.0))?).seed(seed);
    Ok(simulator.table(1..=1)?.column("I").expect("I is a state"))
}

fn main() -> ecoc::Result<()> {
    let model = Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/models/sir.eco"))?.with("N", 5000.0)?;
    let data = prevalence(&model, TRUTH, 0)?;

    let mut tries = Vec::new();
    for seed in 1..=TRIES {
        // An even grid stands for a uniform prior on 0.1..0.6.
        let beta = 0.1 + 0.5 * seed as f64 / TRIES as f64;
        tries.push(((prevalence(&model, beta, seed)? - &data).pow2().sum(), beta));
    }
    tries.sort_by(|a, b| a.0.total_cmp(&b.0));

    let posterior: Array1<f64> = tries[..KEPT].iter().map(|kept| kept.1).collect();
    let (mean, sd) = (posterior.mean().unwrap_or(f64::NAN), posterior.std(1.0));
    println!("beta = {mean:.3} ± {sd:.3}; the data were simulated with {TRUTH}");
    assert!((mean - TRUTH).abs() < 0.04);
    Ok(())
}
