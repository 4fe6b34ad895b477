//! The limit equations as programs that run: for SciPy, deSolve and XPPAUT.
//!
//! `problem` gathers what is to be solved, and `unroll` turns patches into scalars for the tools that need that.
//! `stops` finds where the program's solver has to stop and start afresh. `writer` turns expressions into code, and
//! `python`, `r` and `xpp` each put a file together, the first two around the fixed text in `runtime`.

mod breakpoints;
mod digits;
mod error;
mod jumps;
mod kernels;
mod places;
mod problem;
mod python;
mod python_functions;
mod python_syntax;
mod r;
mod start;
mod stops;
mod template;
mod thresholds;
mod tuning;
mod unroll;
mod writer;
mod xpp;

pub use python::python;
pub use r::r;
pub use xpp::xpp;
