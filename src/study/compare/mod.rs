//! Ensembles beside the limit: for one case, for each case of a sweep, and as a web page.

mod builder;
mod case;
mod report;

pub use builder::ComparisonStudy;
pub use report::Report;
