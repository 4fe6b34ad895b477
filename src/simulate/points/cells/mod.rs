//! Finding neighbours with cell lists: the space is cut into cells, and each individual is listed under its own.

pub mod grid;
pub mod list;
pub mod occupancy;
pub mod stencil;
