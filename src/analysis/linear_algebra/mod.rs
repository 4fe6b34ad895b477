//! Small dense linear algebra whose answers do not depend on the units of rows and columns.
//!
//! Ecological models mix counts of billions with fractions near 0, so no one tolerance suits every entry. Instead a
//! number comes with its *gross size*: the sum of the magnitudes that were added to make it. Whether it is 0 but for
//! round-off is judged against that.

mod basis;
mod echelon;
mod eigenvalues;
mod equation;
mod lyapunov;
mod matrix;

pub use basis::{BasisRow, Combination, ReducedBasis, is_total, unit_vector};
pub use echelon::Echelon;
pub use eigenvalues::{Eigenvalue, Spectrum};
pub use equation::{CANCELLED, LinearEquation, TINY};
pub use lyapunov::{LyapunovSolution, solve_lyapunov};
pub use matrix::Matrix;
