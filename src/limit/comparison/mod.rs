//! A counts model's terms before and after Poisson averaging, and what the difference means.
//!
//! `terms` sets the two forms of each term side by side, and `report` adds the diffusion coefficients and, from `rare`,
//! the growth rates of rare states. `expression` does the like for one expression, apart from any model.

mod error;
mod expression;
mod rare;
mod report;
mod terms;
mod tuning;
mod uniform;

pub use expression::AveragedExpression;
pub use terms::AveragingComparison;
