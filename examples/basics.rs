//! Load a model, change a parameter, and set a simulation beside its limit.
//!
//! `cargo run --release --example basics`

use ecoc::{Model, Notation, Simulator, Solver, Times};

fn main() -> ecoc::Result<()> {
    let model = Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/models/grass_forest.eco"))?.with("N", 1e6)?;
    println!("{}", model.equations(Notation::Text, None)?);

    let times = Times::new(10.0, Some(2.0))?;
    let simulated = Simulator::new(&model, times).seed(1).table(1..=1)?.column("F").expect("F is a state");
    let limit = Solver::new(&model, times).table()?.column("F").expect("F is a state");
    for (row, time) in times.iter().enumerate() {
        println!("t = {time:2}: forest covers {:.4}, and {:.4} in the limit", simulated[row], limit[row]);
    }
    assert!((simulated - limit).iter().all(|gap| gap.abs() < 0.01));
    Ok(())
}
