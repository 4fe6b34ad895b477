//! The limit equations as programs that run: for SciPy, deSolve and XPPAUT.

mod digits;
mod landmarks;
mod places;
mod problem;
mod python;
mod r;
mod source;
mod stops;
mod template;
mod thresholds;
mod unroll;
mod xpp;

pub use python::python;
pub use r::r;
pub use xpp::xpp;
