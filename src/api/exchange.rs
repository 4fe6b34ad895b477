//! SBML in and out.

#[cfg(fuzzing)]
#[doc(hidden)]
pub use crate::data::fuzzing;
