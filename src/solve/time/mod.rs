//! Adaptive integration of ordinary differential equations. Knows nothing of what the unknowns stand for.
//!
//! Steps are explicit until stability rather than accuracy limits them, and then implicit for as long as that is less
//! work. Implement [`Dynamics`], and call [`Integrator::run`] for rows or [`Integrator::step`] for single steps. The
//! terms are those of Hairer and Wanner, *Solving Ordinary Differential Equations*.
//!
//! | To see | Read |
//! |---|---|
//! | What a system has to supply | `dynamics` |
//! | One step, and the rows between steps | `integrator`, `rows` |
//! | The two methods | `explicit`; `implicit`, `linear`, `gmres` |
//! | When each is used | `stiffness`, `switching` |
//! | The error that a step may make | `control`, `group`, `allowance`, `norm` |
//! | Jumps and pulses in time | `forcing` |
//! | Steps that get nowhere | `progress`, `recovery`, `stall` |
//! | Warnings that digits were lost | `underflow`, `negative`, `round_off` |
//! | Every number that was chosen | `tuning` |

mod allowance;
mod attempt;
mod control;
mod dynamics;
mod error;
mod explicit;
mod extremes;
mod forcing;
mod gmres;
mod group;
mod implicit;
mod integrator;
mod iterate;
mod jumps;
mod linear;
mod methods;
mod negative;
mod norm;
mod progress;
mod recovery;
mod rhs;
mod round_off;
mod rows;
mod stall;
mod stiffness;
mod switching;
#[cfg(test)]
mod tests;
mod tolerance;
mod tuning;
mod underflow;

pub use dynamics::{DenseOutput, Dynamics, Thresholds, TimedState};
pub use extremes::{furthest_beyond, margin_beyond};
pub use forcing::Forcing;
pub use integrator::Integrator;
pub use jumps::{is_jump, jumps_in};
pub use rows::Events;
pub use tolerance::Tolerance;
pub use tuning::{OVERHEAD, VECTORS};
pub use underflow::shown;
