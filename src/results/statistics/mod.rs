//! Running statistics whose result depends on the values alone, never on their order or on how they were split up.
//! That is what lets the parts of a study be joined into the very bytes of one run. Knows nothing of models.

mod exact_sum;
mod histogram;
mod moments;

pub use histogram::Histogram;
pub use moments::Moments;
