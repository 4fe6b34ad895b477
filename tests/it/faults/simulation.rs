//! Conditions, rounding and the steps of traits in the simulator.

mod conditions;
mod steps;
mod warnings;

use ecoc::{Method, Model, Simulator, Solver, Table, Times};

const METHODS: [Method; 2] = [Method::Auto, Method::Direct];

fn simulator(text: &str, until: f64, every: f64) -> Simulator {
    Simulator::new(&Model::parse(text).unwrap(), Times::new(until, Some(every)).unwrap()).seed(1).threads(1)
}

fn solved(text: &str, until: f64, every: f64) -> Table {
    Solver::new(&Model::parse(text).unwrap(), Times::new(until, Some(every)).unwrap()).table().unwrap()
}

fn last(table: &Table, column: &str) -> f64 {
    *table.column(column).unwrap().last().unwrap()
}
