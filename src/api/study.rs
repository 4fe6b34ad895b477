//! Studies: many replicates, summarised and set beside the limit.

mod bins;
mod comparison;
mod summary;

pub use bins::Bins;
pub use comparison::Comparison;
pub use summary::Summary;
