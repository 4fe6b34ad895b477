//! The public face of the library. Whatever is public here has to be kept, so it stays small.

pub mod analysis;
pub mod builder;
pub mod equations;
pub mod exchange;
pub mod model;
pub mod simulator;
pub mod solver;
pub mod study;
