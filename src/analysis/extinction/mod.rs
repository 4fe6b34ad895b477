//! The quasi-stationary law of the finite system, and its rate of extinction.
//!
//! That is the law of the state after a long time, given that the chain has not yet been absorbed. If the states can be
//! listed, it is found exactly as the leading eigenvector of the generator (`exact`). Otherwise it is estimated by
//! simulating many copies (`fleming_viot`).

mod chain;
mod dissection;
mod elimination;
mod exact;
mod fleming_viot;
mod generator;
mod inverse_iteration;
mod moments;
mod request;
mod tables;
mod tuning;
mod wide;

pub use request::{QsdRequest, qsd};
