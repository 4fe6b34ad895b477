//! The rate-graph: states, places, kernel sums, transitions, and what each reads and changes.
//! Knows nothing of model text or files.
//!
//! Start at `rate_graph.rs`. It is plain data, as are its parts in `ids`, `symbol`, `declarations`, `kernel`,
//! `transition` and `start`. Each of the other files works something out from a [`Graph`].

mod compiled_kernel;
mod coupling;
mod curves;
mod declarations;
mod describe;
mod ends;
mod error;
mod fixed_traits;
mod forcing;
mod ids;
mod kernel;
mod names;
mod prepared;
mod probabilities;
mod rate_graph;
mod start;
mod stencil;
mod symbol;
mod ties;
mod transition;
mod values;

pub use compiled_kernel::CompiledKernel;
pub use coupling::{Coupling, Direction};
pub use declarations::{Map, Observable, Parameter, SELF_EXCLUSION, Trait};
pub use ids::{KernelId, MapId, ParameterId, StateId, SumId, TraitId, TransitionId};
pub use kernel::{Kernel, KernelForm, KernelSum};
pub use prepared::Prepared;
pub use probabilities::BadProbabilities;
pub use rate_graph::{Family, Graph};
pub use start::{Cohort, ListedIndividuals, Placement, Sites, Start, StartCount, TraitColumn};
pub use stencil::StencilEntry;
pub use symbol::{Formula, Symbol, Who};
pub use transition::{Assignment, Change, Intervention, Net, Per, Product, Reactant, TraitFormula, Transition, Via};
