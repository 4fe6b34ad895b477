//! The language: what it means, what it refuses, and how it says so.

mod diagnostics;
mod limits;
mod meaning;
mod refusals;
mod tables;

use ecoc::{Model, Simulator, Times};

/// The states and observables at t = 0.
fn first_row(model: &Model) -> Vec<f64> {
    let times = Times::new(0.0, None).unwrap();
    let table = Simulator::new(model, times).table(1..=1).unwrap();
    table.to_array().row(0).to_vec().split_off(2)
}

fn error_of(text: &str) -> String {
    Model::parse(text).map(drop).unwrap_err().to_string()
}
