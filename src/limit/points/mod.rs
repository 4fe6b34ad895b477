//! The integro-differential equations of a points model (Campillo and Joannides 2009, Theorem 6.1, in strong form).
//!
//! `derive` makes the equations, which `balance` defines. `paper` prints them, in the symbols of `notation`.

mod balance;
mod derive;
mod notation;
mod paper;

pub use balance::{Balance, Flow, Gain};
pub use paper::document;
