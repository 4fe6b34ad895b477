//! The large-population limit: a rate, with each count written as K times a density, is expanded in powers of K.
//!
//! `scaling` expands a rate, by the rules in `operators` for the power series of `series`. Such an expansion takes
//! every leading term not to vanish. So `absence` adds a case for where a population is absent, and `pieces` one for
//! each branch of an `if`, `min` or `max`, wherever `probes` finds that it makes a difference. `dropped` measures what
//! the limit has left out.

mod absence;
mod dropped;
mod operators;
mod pieces;
mod probes;
mod rate_pair;
mod sample_places;
mod scaling;
mod series;
mod tuning;

pub use dropped::{DroppedTerms, RateDifference};
pub use scaling::{Normalisation, Scaling, scale_or_one};
