//! Everything that lowering can find wrong with a model, as an enum for each topic.
//!
//! A variant holds a span, or a [`Name`](crate::syntax::Name) that has one, and the values that its message needs.
//! Its code, message and help stand together in its arm of `wording`. Warnings are here too: the code tells them apart.

mod definition;
mod formula;
mod kernel;
mod name;
mod space;
mod start;
mod table;
mod transition;

pub use definition::DefinitionFinding;
pub use formula::{ArgumentMisuse, FormulaFinding, NonNumber};
pub use kernel::{KernelFinding, MatrixShape, Narrowness, WidthUnits};
pub use name::NameFinding;
pub use space::{RangeOwner, SpaceFinding};
pub use start::StartFinding;
pub use table::{ListedThing, TableFinding, TableLine, UnmatchedPatch};
pub use transition::{TraitFinding, TransitionFinding};
