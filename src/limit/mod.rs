//! Rate-graph to symbolic equations, and Poisson averaging. Knows nothing of grids.

mod comparison;
mod derive;
mod equations;
mod in_counts;
mod kernel;
mod opposites;
pub mod paper;
pub mod points;
pub mod poisson;
mod presence;
pub mod program;
mod ranges;
mod scale;
mod stairs;

pub use comparison::{Comparison, Transformed};
pub use derive::{PRESENCE, derive, unmixed_neighbours};
pub use equations::{Average, Cumulant, ExpectationId, Integral, IntegralId, NewValue, Quantity, Reset, System, Term};
pub use in_counts::rates_changed_by_scale;
pub use poisson::{Evaluator, Expectation};
pub use presence::with_presence_shown;
pub use scale::{Difference, Dropped};
pub use stairs::{with_steps_compared, without_idle_steps};
