//! Equilibria, continuation, fluctuations and quasi-stationary laws. Knows nothing of the terminal.

pub mod bifurcation;
mod conservation;
mod eigenvalues;
pub mod equilibria;
pub mod extinction;
mod flow;
pub mod fluctuations;
pub mod formulas;
mod matrix;
mod search;
mod setting;
pub mod spread;
mod waves;
