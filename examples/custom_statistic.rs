//! An observer that works out its own statistic from the spatial state, and ends the run when it has seen enough.
//!
//! `cargo run --release --example custom_statistic`

use ecoc::ndarray::s;
use ecoc::{Fields, ModelBuilder, Simulator, Times};
use std::ops::ControlFlow;

fn main() -> ecoc::Result<()> {
    let model = ModelBuilder::new()
        .parameter("lambda", 1.8)
        .statement("space lattice(80, 80)")
        .statement("sites")
        .statement("kernel near = nearest")
        .states(["H", "I"])
        .transition("H -> I", "lambda * near[I]")
        .transition("I -> H", "1")
        .start("I", "0.5")
        .start("H", "rest")
        .build()?;

    let mut clumping = 0.0;
    Simulator::new(&model, Times::new(100.0, Some(1.0))?).seed(1).fields(true).run(1..=1, |sample| {
        let Some(Fields::Grid(grid)) = &sample.row.fields else { unreachable!("a lattice has a grid") };
        let infected = grid.values.slice(s![1, .., ..]);
        let pairs = (&infected.slice(s![1.., ..]) * &infected.slice(s![..-1, ..])).mean().unwrap_or(0.0);
        // How much likelier an infected site's neighbour is to be infected than any site is.
        clumping = pairs / sample.row.values[1].powi(2);
        println!("t = {:3}: clumping {clumping:.2}", sample.row.time);
        if clumping > 1.5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    assert!(clumping > 1.5);
    Ok(())
}
