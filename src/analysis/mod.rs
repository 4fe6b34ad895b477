//! Equilibria, continuation, fluctuations and quasi-stationary laws. Knows nothing of the terminal.

pub mod audit;
pub mod bifurcation;
mod conservation;
mod course;
mod crossing;
mod echelon;
pub mod equilibria;
pub mod extinction;
mod flow;
pub mod fluctuations;
pub mod formulas;
mod matrix;
mod newton;
pub mod random_start;
mod search;
mod setting;
pub mod spread;
mod stability;
