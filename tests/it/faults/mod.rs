//! Models on which a careless method gives a wrong number, each with its right value.

mod analyses;
mod files;
mod limits;
mod simulation;
mod solver;
mod traits;
