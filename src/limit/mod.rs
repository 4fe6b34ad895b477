//! From the rate-graph to the symbolic equations of its deterministic limit. Knows nothing of grids.
//!
//! [`derive`] gives the [`System`] of a sites or counts model, and [`points`] the equations of a points model. On the
//! way, `scale` takes the limit of a large population, and [`poisson`] averages rates over Poisson counts. The result
//! is printed as mathematics by [`paper`] and as code by [`program`].

mod comparison;
mod derive;
mod equations;
mod error;
mod in_counts;
mod kernel;
mod movement;
mod opposites;
pub mod paper;
pub mod points;
pub mod poisson;
mod presence;
pub mod program;
mod quantity;
mod ranges;
mod scale;
mod stairs;
mod transitions;

pub use comparison::{AveragedExpression, AveragingComparison};
pub use derive::derive;
pub use equations::{Average, Integral, NewValue, Reset, System, Term};
pub use error::LimitError;
pub use in_counts::rates_changed_by_scale;
pub use movement::unmixed_neighbours;
pub use poisson::{Evaluator, Expectation};
pub use presence::{PRESENCE, with_presence_shown};
pub use quantity::{ExpectationId, IntegralId, Quantity, given};
pub use scale::{DroppedTerms, RateDifference};
pub use stairs::{with_steps_compared, without_idle_steps};
